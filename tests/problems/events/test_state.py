"""However the rows fall into runs, a state gives the events of one run."""

import numpy as np
import pytest

import tempodense
from tests.events import MEANINGS, changing_rows, same_events, scores_of, table_for

SWEEPS = [range(1), pytest.param(range(1, 3), marks=pytest.mark.thorough)]


def in_runs(rows, rng, runs):
    """Cut `rows` by time, with the cuts inside windows, and let a few of them come late."""
    cuts = np.sort(rng.uniform(0, max(row[2] for row in rows), runs - 1))
    run_of = cuts.searchsorted([row[2] for row in rows])
    is_late = rng.random(len(rows)) < 2 / len(rows)
    run_of[is_late] = rng.integers(run_of[is_late], runs)
    parts = [[row for row, own in zip(rows, run_of, strict=True) if own == x] for x in range(runs)]
    return [part for part in parts if part]


@pytest.mark.parametrize("seeds", SWEEPS, ids=len)
@pytest.mark.parametrize("meaning", MEANINGS)
def test_runs_give_the_events_of_one_run(meaning, seeds, tmp_path):
    for seed in seeds:
        rng, rows = np.random.default_rng(seed), []
        options = {"window": 10, "top": 4, "engine": "local", **MEANINGS[meaning]}
        for part in in_runs(changing_rows(seed, 20), rng, 7 if seed else 4):
            rows += part
            table = table_for(rows, options)
            found = tempodense.events(table, state=tmp_path / str(seed), **options)
            if len(rows) >= (300 if seed else len(changing_rows(seed, 20))):
                whole = tempodense.events(table, **options)
                same_events(found, whole)
                assert scores_of(found).items() <= scores_of(whole).items()
        assert found.groups

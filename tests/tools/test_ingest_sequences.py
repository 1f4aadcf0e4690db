"""Random sequences of appends, corrections and erasures, against two simple models."""

import functools
import operator
import random
from collections import Counter

import pytest

from tests.edge_tables import Lake, contents

CASES = [
    ("parquet", 0),
    *(pytest.param("parquet", seed, marks=pytest.mark.thorough) for seed in range(1, 8)),
    *(pytest.param("delta", seed, marks=pytest.mark.thorough) for seed in range(8, 10)),
]


def random_rows(rng):
    """Few enough different rows that files often share some, and repeat some."""
    times = rng.sample([1, 12, 23, 34], 2)
    size = rng.choice([0, 2, 5, 9])
    return [(rng.choice("abc"), rng.choice("cd"), rng.choice(times)) for _ in range(size)]


def without(rows, erased):
    return Counter({row: n for row, n in rows.items() if erased.isdisjoint(row[:2])})


def check_step(lake, step, expected):
    """`step` gives the `expected` rows, records what it withdraws, and is safe to repeat."""
    before, seen = lake.rows(), len(lake.spans())
    done = step()
    assert lake.rows() == expected
    gone, spans = before - expected, [x for each in lake.spans()[seen:] for x in each]
    assert all(any(first <= row[2] <= last for first, last in spans) for row in gone)
    assert len(lake.spans()) - seen <= 1 and (before != expected or not spans)
    if hasattr(done, "added"):
        assert (done.added, done.withdrawn) == ((expected - before).total(), gone.total())
    else:
        assert done.rows == gone.total()
    stored = contents(lake.table)
    step()
    assert contents(lake.table) == stored


@pytest.mark.parametrize(("format", "seed"), CASES)
def test_the_table_of_a_whole_landing_folder_has_the_rows_of_its_files(tmp_path, format, seed):
    rng, lake = random.Random(seed), Lake(tmp_path, format=format)
    files, erased = {"first.csv": [("x", "y", 1)]}, set()
    lake.put("first.csv", files["first.csv"])
    lake.ingest(replace="files")
    for _ in range(14):
        if rng.random() < 0.12:
            erased.add(name := rng.choice("abd"))
            step = functools.partial(lake.erase, name)
        else:
            names = [f"{number}.csv" for number in rng.sample(range(5), rng.choice([1, 1, 2]))]
            only_grows = rng.random() < 0.4
            for name in names:
                kept = files.get(name, []) if only_grows else []
                rows = kept + random_rows(rng)
                files[name] = [*rows, (name, "y", rows[0][2])] if rows else []  # it is no copy
                lake.put(name, files[name])
            step = functools.partial(lake.ingest, replace=None if only_grows else "files")
        total = sum(map(Counter, files.values()), Counter())
        check_step(lake, step, without(total, erased))


@pytest.mark.parametrize(("format", "seed"), CASES)
def test_files_that_come_one_by_one_give_each_row_its_most_copies(tmp_path, format, seed):
    rng, lake = random.Random(seed), Lake(tmp_path, format=format)
    given, erased = {"first.csv": Counter([("x", "y", 99)])}, set()
    lake.ingest(lake.put("first.csv", given["first.csv"]))
    for _ in range(14):
        name, rows = f"{rng.randrange(4)}.csv", Counter(random_rows(rng))
        how = rng.choice(["files", "files", "files", "snapshots", None, None, "erase"])
        if how == "erase":
            erased.add(node := rng.choice("abd"))
            step = functools.partial(lake.erase, node)
        else:
            how = how if rows else "files"
            step = functools.partial(lake.ingest, lake.put(name, rows.elements()), how)
            if how == "snapshots":
                windows = {row[2] // 10 for row in without(rows, erased)}
                for copies in given.values():
                    for row in [row for row in copies if row[2] // 10 in windows]:
                        del copies[row]
            given[name] = rows if how == "files" else given.get(name, Counter()) | rows
        check_step(lake, step, without(functools.reduce(operator.or_, given.values()), erased))

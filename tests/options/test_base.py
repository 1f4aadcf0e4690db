import datetime
from pathlib import Path

import numpy as np
import pytest

from tempodense.errors import UsageError
from tempodense.options.base import build
from tempodense.problems.densest.command import DensestOptions


def test_keys_may_be_spelt_as_flags_or_keywords():
    values = {"min-edges": np.int64(2), "from": datetime.date(2024, 1, 2), "output": Path("out")}
    options = build(DensestOptions, values | {"time_limit": 3})
    assert (options.min_edges, options.from_, options.output) == (2, "2024-01-02", "out")
    assert options.time_limit == 3.0
    assert {option.flag for option in options.changed()} == {
        "--min-edges",
        "--from",
        "--output",
        "--time-limit",
    }


@pytest.mark.parametrize(
    ("values", "message"),
    [
        ({"windw": "1d"}, "no option 'windw'. Did you mean 'window'"),
        ({"method": "best"}, "--method is 'best'; choose from auto, exact"),
        ({"seed": 1.5}, "--seed is 1.5; give a whole number"),
        ({"seed": True}, "give a whole number"),
        ({"per_snapshot": "no"}, "give true or false"),
        ({"epsilon": 0}, "--epsilon is 0.0; it must be above 0"),
        ({"epsilon": float("nan")}, "give a finite number"),
        ({"driver_edges": -1}, "at least 0"),
        ({"method": "layers"}, "--method layers is not for edges"),
    ],
)
def test_a_bad_value_names_its_flag_and_the_cure(values, message):
    with pytest.raises(UsageError, match=message):
        build(DensestOptions, values)

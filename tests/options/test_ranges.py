import pytest

from tempodense.errors import UsageError
from tempodense.options.ranges import parse_range


@pytest.mark.parametrize(
    ("value", "counts"), [(5, [5]), ("5", [5]), ("2:4", [2, 3, 4]), (" 3 : 3 ", [3])]
)
def test_both_ends_count(value, counts):
    assert list(parse_range(value, "-k")) == counts


@pytest.mark.parametrize(
    ("value", "message"),
    [
        (0, "at least 1"),
        ("-2", "at least 1"),
        ("0:4", "at least 1"),
        ("4:2", "2:4"),
        ("2.5", "whole number"),
        ("1:", "1:20"),
        (None, "required"),
    ],
)
def test_a_bad_value_names_the_flag_and_the_cure(value, message):
    with pytest.raises(UsageError, match=f"-k .*{message}"):
        parse_range(value, "-k")

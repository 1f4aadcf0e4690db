import json

import pytest

from tempodense.errors import InputError, UsageError
from tempodense.problems.score.command import COMMAND
from tests.lasting import OBJECTIVES, AllSets, uneven_history
from tests.networks import ALL, bff_value, network_of, run

HISTORY = uneven_history(2, 9, 3)


def score(driver_edges=ALL, **options):
    return run(COMMAND, network_of(HISTORY, driver_edges), **options)


@pytest.mark.parametrize("driver_edges", [ALL, 0])
@pytest.mark.parametrize("objective", OBJECTIVES)
def test_every_density_follows_its_definition(objective, driver_edges):
    for members in ({0}, {1, 2, 5, 7}, set(range(9))):
        result = score(driver_edges, members=members, objective=objective, significance=3)
        expected = {each: float(bff_value(HISTORY, members, each)) for each in OBJECTIVES}
        assert result.details["scores"] == expected
        AllSets(HISTORY).check(result, objective)
    assert result.groups[0].details["significance"]["p_value"] == 1


@pytest.mark.parametrize(
    ("name", "data"),
    [
        ("set.txt", b"1\r\n 2 \r\n\r\n5\r\n5"),
        ("set.txt", "1\n2\n5\n".encode("utf-16")),
        ("set.csv", "1\n2\n5\n".encode("utf-8-sig")),
        ("result.json", json.dumps({"groups": [{"nodes": ["5", "1", "2"]}]}).encode()),
    ],
)
def test_the_set_comes_from_a_file(tmp_path, name, data):
    (tmp_path / name).write_bytes(data)
    assert score(nodes=tmp_path / name).groups[0].nodes == ("1", "2", "5")


@pytest.mark.parametrize(
    ("name", "text", "message"),
    [
        ("set.txt", "\n", "names no node"),
        ("set.json", "[]", "lists no group"),
        (".", "", "not a file"),
    ],
)
def test_a_bad_file_names_its_cure(tmp_path, name, text, message):
    if text:
        (tmp_path / name).write_text(text)
    with pytest.raises(InputError, match=message):
        score(nodes=tmp_path / name)


def test_the_set_must_be_given_and_known():
    with pytest.raises(UsageError, match="either --nodes FILE"):
        score()
    with pytest.raises(UsageError, match="--members names '007'"):
        score(members=["007"])

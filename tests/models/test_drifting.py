import numpy as np
import pytest

from tempodense.errors import UsageError
from tempodense.models.drifting import DriftingOptions, build


def test_each_block_has_its_chance_of_an_edge():
    model = build(DriftingOptions(group_size=300, snapshots=2))
    src, dst, snapshot = (column.to_numpy() for column in model.edges.columns)
    for number, group in enumerate(model.truth["groups"]):
        members = np.array(group["nodes"], int)
        ends_inside = np.isin(src, members).astype(int) + np.isin(dst, members)
        dense, sparse = len(members), 1320 - len(members)
        expected = [0.005 * sparse**2 / 2, 0.002 * dense * sparse, 0.06 * dense**2 / 2]
        assert np.bincount(ends_inside[snapshot == number]) == pytest.approx(expected, rel=0.15)


def test_the_core_is_in_every_group_and_others_come_and_go():
    groups = [set(group["nodes"]) for group in build(DriftingOptions()).truth["groups"]]
    assert len(set.intersection(*groups)) == 120 < min(map(len, groups))


@pytest.mark.parametrize("options", [{"group_size": 2000}, {"least_drift": 0.5}])
def test_impossible_models_are_refused(options):
    with pytest.raises(UsageError, match="Lower it"):
        DriftingOptions(**options)

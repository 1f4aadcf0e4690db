import pytest

from tempodense.errors import UsageError
from tempodense.problems.bff.command import COMMAND
from tests.lasting import OBJECTIVES, AllSets, planted, uneven_history
from tests.networks import ALL, f_measure, network_of, random_history, run

NAMED = ("findbff-m", "findbff-a", "findbff-g", "dcs")
PATHS = [(ALL, 0), (12, 0), (12, ALL), (0, 0)]  # driver; pruned; one task; rounds alone


def bff(history, *limits, **options):
    return run(COMMAND, network_of(history, *limits), **options)


@pytest.mark.parametrize("objective", OBJECTIVES)
def test_named_methods_have_true_bounds_and_never_beat_the_default(objective):
    for seed in range(15):
        history = random_history(seed)
        truth, default = AllSets(history), bff(history, objective=objective)
        assert truth.check(default, objective)
        assert default.optimal
        for method in NAMED:
            result = bff(history, objective=objective, method=method)
            truth.check(result, objective)
            if (method, objective) == ("findbff-m", "mm"):
                assert result.optimal
            if (method, objective) == ("findbff-a", "aa"):
                assert 2 * result.objective >= default.objective


@pytest.mark.parametrize("limits", PATHS)
@pytest.mark.parametrize("objective", OBJECTIVES)
def test_bounds_hold_on_every_path_with_and_without_included_nodes(objective, limits):
    for seed in range(12):
        history, include = uneven_history(seed, 9, 3), range(seed % 5)
        result = bff(history, *limits, objective=objective, include=include)
        AllSets(history).check(result, objective, include=include)
        assert result.optimal or limits[1] == 0 < ALL - limits[0]


@pytest.mark.parametrize("objective", ["ma", "am"])
def test_the_search_reaches_optima_that_the_peelings_miss(objective):
    missed = 0
    for seed in range(6):
        history, include = uneven_history(seed, 15, 5), range(seed % 2)
        options = {"objective": objective, "include": include}
        result = bff(history, **options)
        assert AllSets(history).check(result, objective, include=include)
        missed += bff(history, **options, method="findbff-a").objective < result.objective
    assert missed


@pytest.mark.parametrize("objective", OBJECTIVES)
def test_further_groups_are_disjoint_and_the_best_of_what_is_left(objective):
    for seed in range(8):
        history, taken = uneven_history(seed, 11, 2), []
        truth = AllSets(history)
        for group in bff(history, objective=objective, top=3).groups:
            assert not set(map(int, group.nodes)) & set(taken)
            best = truth.best(objective, exclude=taken)
            assert truth.value(group, objective) == best == group.details["upper_bound"]
            taken += map(int, group.nodes)


@pytest.mark.parametrize("limits", PATHS)
@pytest.mark.parametrize("objective", ["ma", "am"])
def test_no_time_leaves_a_true_bound(objective, limits):
    history = uneven_history(3, 14, 4)
    AllSets(history).check(bff(history, *limits, objective=objective, time_limit=0), objective)


@pytest.mark.parametrize("driver_edges", [ALL, 200, 0])
@pytest.mark.parametrize("objective", ["ma", "am"])
def test_row_order_does_not_matter(objective, driver_edges):
    history = uneven_history(5, 24, 4)
    first, second = (
        bff(history, driver_edges, 0, shuffle, objective=objective, significance=5).groups
        for shuffle in (1, 2)
    )
    assert first == second


@pytest.mark.parametrize("limits", [(0, ALL), (50, 60)])
def test_a_named_method_runs_in_a_task_and_after_pruning(limits):
    history, [group] = planted(
        "forest-fire", nodes=40, snapshots=1, group_size=9, probability=1, burning=0.1
    )
    result = bff(history, *limits, method="findbff-a")
    assert list(result.groups[0].nodes) == group["nodes"]


def test_bad_usage_names_its_cure():
    with pytest.raises(UsageError, match="--include names 'nobody'"):
        bff(random_history(0), include=["nobody"])
    with pytest.raises(UsageError, match="Raise --driver-edges"):
        bff(random_history(0), 0, method="dcs")


@pytest.mark.parametrize(
    ("objective", "probability"), [("mm", 0.2), ("ma", 0.3), ("am", 0.3), ("aa", 0.3)]
)
def test_the_papers_planted_group_is_recovered(objective, probability):
    methods = {"mm": ["findbff-m"], "aa": ["findbff-a"], "am": NAMED[:2], "ma": NAMED}[objective]
    for method in ["auto", *methods]:
        # FindBFF-G looks only at the poorest snapshot, and needs a clearer group.
        chance = 0.5 if method == "findbff-g" else probability
        history, [group] = planted("forest-fire", probability=chance)
        found = bff(history, objective=objective, method=method).groups[0]
        assert f_measure(found.nodes, group["nodes"]) >= 0.98


def test_mm_is_the_most_sensitive_objective():
    history, [group] = planted("forest-fire", probability=0.1)
    strict, loose = (bff(history, objective=each).groups[0].nodes for each in ("mm", "aa"))
    assert f_measure(strict, group["nodes"]) > 0.9 > f_measure(loose, group["nodes"])


@pytest.mark.parametrize("second_snapshots", [3, 8])
@pytest.mark.parametrize("objective", OBJECTIVES)
def test_only_averages_over_time_prefer_a_denser_group_that_is_mostly_there(
    objective, second_snapshots
):
    history, groups = planted("forest-fire", nodes=1000, second_snapshots=second_snapshots)
    expected = groups[objective[0] == "a" and second_snapshots > 5]
    method = "findbff-m" if objective[0] == "m" else "findbff-a"
    found = bff(history, objective=objective, method=method).groups[0]
    assert set(found.nodes) <= set(expected["nodes"])
    assert found.size >= (99 if objective == "mm" else 100)  # mm gains by shedding its weakest


@pytest.mark.parametrize("objective", ["ma", "am"])
def test_the_rounds_alone_recover_a_planted_group(objective):
    history, [group] = planted("forest-fire", nodes=1000)
    result = bff(history, 0, objective=objective)
    assert f_measure(result.groups[0].nodes, group["nodes"]) >= 0.98
    assert result.upper_bound < 1.5 * result.objective

import pytest

from tempodense.kernels.history_peeling import order_by_average_degree
from tempodense.kernels.lasting.greedy import greedy_order
from tests.lasting import OBJECTIVES, uneven_history
from tests.networks import bff_value, random_history


@pytest.mark.parametrize("objective", OBJECTIVES)
def test_each_removal_leaves_the_highest_value(objective):
    for history in [*map(random_history, range(40)), uneven_history(0, 14, 3)]:
        left = set(range(history.nodes))
        for node in greedy_order(history, objective).tolist()[:-2]:
            values = {v: bff_value(history, left - {v}, objective) for v in left}
            assert values[node] == max(values.values())
            left.remove(node)


def test_a_stopped_peeling_still_orders_every_node():
    history = uneven_history(1, 30, 3)
    stopped = greedy_order(history, "ma", stop=lambda: True)
    assert stopped.tolist() == order_by_average_degree(history).tolist()

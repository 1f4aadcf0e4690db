"""The published peelings for BFF, and the bounds that come at the cost of a peeling."""

from __future__ import annotations

from collections.abc import Callable
from fractions import Fraction

from tempodense.kernels.arrays import Nodes
from tempodense.kernels.history_peeling import order_by_average_degree, order_by_least_degree
from tempodense.kernels.lasting.dcs import dcs_order
from tempodense.kernels.lasting.greedy import greedy_order
from tempodense.kernels.peeling import core_numbers
from tempodense.problems.bff.goal import Bounded, Pick
from tempodense.problems.bff.instance import Instance
from tempodense.spark.run import Run

ORDERS: dict[str, Callable[[Instance, Run], Nodes]] = {
    "findbff-m": lambda instance, run: order_by_least_degree(instance.history),
    "findbff-a": lambda instance, run: order_by_average_degree(instance.history),
    "findbff-g": lambda instance, run: greedy_order(
        instance.history, instance.goal.objective, run.expired
    ),
    "dcs": lambda instance, run: dcs_order(instance.history),
}
GREEDY_WORK = 5 * 10**8


def peeled(instance: Instance, method: str, run: Run) -> Pick:
    if not instance.size:
        return instance.goal.nothing
    return instance.along(ORDERS[method](instance, run))


def affordable(instance: Instance, effort: float) -> list[str]:
    """All the linear peelings, and FindBFF-G where its quadratic work is within `effort`."""
    nodes = instance.history.nodes
    work = nodes * (nodes if instance.goal.objective == "ma" else instance.size)
    return [method for method in ORDERS if method != "findbff-g" or work <= effort * GREEDY_WORK]


def peeling_bound(instance: Instance, run: Run) -> Fraction:
    """Exact for mm. Otherwise the degeneracy of each snapshot and of their sum bound the value."""
    goal = instance.goal
    if goal.objective == "mm" or not instance.size:
        return peeled(instance, "findbff-m", run).value
    summed = int(core_numbers(instance.history.aggregate()).max())
    together = Fraction(summed * (1 if goal.objective == "am" else 2), goal.k)
    return min(together, goal.bound_from(instance.bounds_alone()))


def published(instance: Instance, method: str, run: Run) -> Bounded:
    return Bounded(peeled(instance, method, run), peeling_bound(instance, run))

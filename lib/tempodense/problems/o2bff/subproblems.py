"""BFF on chosen snapshots, the step that every method of `o2bff` repeats."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Sequence

from tempodense.problems.bff.goal import Pick, best_of
from tempodense.problems.bff.instance import Instance
from tempodense.problems.bff.peelings import peeled
from tempodense.problems.bff.search import best_lasting
from tempodense.spark.run import Run

CALL_WORK = 3_000  # what one subproblem costs beside its edges, in edges
BATCH = 512  # subproblems between two looks at the clock

Choice = tuple[int, ...]


def find_bff(instance: Instance) -> Pick:
    """The paper's step: FindBFF-M for mm, and otherwise FindBFF-A, which it found best."""
    return peeled(instance, "findbff-m" if instance.goal.objective == "mm" else "findbff-a", Run())


def quick_bff(instance: Instance) -> Pick:
    """The default's step: exact for mm and aa, and otherwise the better of two peelings."""
    if instance.goal.objective in ("mm", "aa"):
        return best_lasting(instance, Run()).pick
    return best_of(peeled(instance, method, Run()) for method in ("findbff-a", "findbff-m"))


class Subproblems:
    """Solves each choice of snapshots once, and counts the work in edges."""

    def __init__(self, instance: Instance, step: Callable[[Instance], Pick], run: Run) -> None:
        self.instance, self.run, self._step = instance, run, step
        self.solved: dict[Choice, Pick] = {}
        self.work = 0

    def cost(self, chosen: Sequence[int]) -> int:
        return CALL_WORK + sum(self.instance.layers[snapshot].size + 30 for snapshot in chosen)

    def solve(self, chosen: Iterable[int]) -> Pick:
        return self.solve_all([chosen])[0]

    def solve_all(self, choices: Iterable[Iterable[int]]) -> list[Pick]:
        """A pick for each choice. Once time is up, for only the first ones."""
        instance, step = self.instance, self._step
        keys = [tuple(sorted(map(int, chosen))) for chosen in choices]
        new = [key for key in dict.fromkeys(keys) if key not in self.solved]
        self.work += sum(map(self.cost, new))
        for done in range(0, len(new), BATCH):
            batch = new[done : done + (1 if self.run.expired() else BATCH)]
            picks = self.run.fan_out(lambda key: step(instance.during(key)), batch)
            for key, pick in zip(batch, picks, strict=True):
                self.solved[key] = pick._replace(snapshots=key)
            if self.run.expired():
                break
        return [self.solved[key] for key in keys if key in self.solved]

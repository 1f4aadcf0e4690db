"""Options that several jobs declare alike, and the check of `--method` against the others."""

from collections.abc import Sequence
from typing import Annotated, Literal

from tempodense.errors import UsageError
from tempodense.options.base import Opt

RoundSlack = Annotated[float, Opt("Slack of a parallel peeling round.", "E", above=0, most=100)]
Density = Annotated[Literal["edges", "triangles"], Opt("What to count per node.")]
Coverage = Annotated[
    float, Opt("Reward for each node that a group covers.", "λ", least=0, most=10**9)
]
Cover = Annotated[
    Literal["indicator", "sqrt"], Opt("Count a node once, or as the root of its groups.")
]


def require_method(method: str, fitting: Sequence[str], problem: str) -> None:
    """`problem` names the options that leave only the `fitting` methods."""
    if method not in fitting:
        raise UsageError(
            f"--method {method} is not for {problem}; choose from {', '.join(fitting)}."
        )

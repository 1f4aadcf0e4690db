"""The command `compile`, its options and its API function."""

from collections.abc import Sequence
from dataclasses import asdict, dataclass
from typing import Annotated, Any

from tempodense.options.base import Opt, Options, build
from tempodense.options.keywords import with_keywords
from tempodense.pipeline.api import execute
from tempodense.pipeline.job import Command


@dataclass(frozen=True, kw_only=True)
class CompileOptions(Options):
    output: Annotated[
        str | None, Opt("Also copy the kernels into this folder, as a cache to ship.", "DIR")
    ] = None
    processes: Annotated[
        int | None, Opt("How many processes compile. Default: one for each core.", "N", least=1)
    ] = None


@dataclass(frozen=True)
class Compiled:
    """What `compile` did. A kernel counts once for each of its signatures."""

    folder: str
    kernels: int
    compiled: int  # the others were in a cache already
    processor: str  # the instruction set that a machine needs in order to use them

    def to_dict(self) -> dict[str, Any]:
        return asdict(self)

    def __str__(self) -> str:
        return (
            f"{self.folder} holds {self.kernels} kernels for {self.processor}: "
            f"{self.compiled} compiled now, and {self.kernels - self.compiled} earlier."
        )


COMMAND = Command(
    "compile",
    "Fill the kernel cache for every job, or for those named, so that no run compiles.",
    CompileOptions,
    f"{__package__}.run:run",
    arguments="[JOB...]",
    prints_answer=False,
)


@with_keywords(CompileOptions)
def compile_kernels(jobs: str | Sequence[str] = (), /, **values: object) -> Compiled:
    """Fill the kernel cache for every job, or for the `jobs` named, on all cores."""
    names = [jobs] if isinstance(jobs, str) else list(jobs)
    return execute(COMMAND, names, build(CompileOptions, values))

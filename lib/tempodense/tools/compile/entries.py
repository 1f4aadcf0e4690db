"""Find the kernels that Python calls, by reading the package's own source.

There is thus no list to keep up to date. A kernel that only other kernels call needs no code of its
own, as it is built into theirs.
"""

import ast
import functools
import importlib.resources
import pkgutil
from collections.abc import Callable, Iterable, Iterator
from typing import Any, NamedTuple

# A module of these packages runs only if it is imported. Any job may need those of the others.
_ON_DEMAND = tuple(
    f"tempodense.{x}" for x in ("algorithms", "kernels", "models", "problems", "tools")
)


class _Uses(NamedTuple):
    """The dotted names that a module imports, and those that its code outside kernels mentions."""

    imported: set[str]
    mentioned: set[str]


def entry_kernels(packages: Iterable[str] = ("tempodense",)) -> list[Any]:
    """Return the kernels that a command may call if its own code is in `packages`."""
    sources, prefixes = _sources(), tuple(f"{package}." for package in packages)
    waiting = [x for x in sources if f"{x}.".startswith(prefixes) or not x.startswith(_ON_DEMAND)]
    reached = set(waiting)
    while waiting and len(reached) < len(sources):
        for name in _uses(waiting.pop()).imported:
            module = name if name in sources else name.rpartition(".")[0]
            if module in sources and module not in reached:
                reached.add(module)
                waiting.append(module)
    users = [x for x in reached if b"tempodense.kernels" in sources[x].read_bytes()]
    names = {name for module in users for name in _uses(module).mentioned}
    found = {
        value
        for name in names
        if name.startswith("tempodense.kernels.")
        and name.rpartition(".")[0] in sources
        and hasattr(value := _value_of(name), "code_source")
    }
    return sorted(found, key=lambda kernel: name_of(kernel.py_func))


def name_of(function: Callable[..., Any]) -> str:
    return f"{function.__module__}:{function.__name__}"


def _value_of(name: str) -> Any:
    module, _, attribute = name.rpartition(".")
    return getattr(pkgutil.resolve_name(f"{module}:"), attribute, None)


@functools.cache
def _sources() -> dict[str, Any]:
    """Return the file of each module. The package may be in a zip file."""

    def walk(folder: Any, package: str) -> Iterator[tuple[str, Any]]:
        for child in folder.iterdir():
            if child.is_dir():
                yield from walk(child, f"{package}.{child.name}")
            elif child.name.endswith(".py"):
                yield f"{package}.{child.name[:-3]}".removesuffix(".__init__"), child

    return dict(walk(importlib.resources.files("tempodense"), "tempodense"))


@functools.cache
def _uses(module: str) -> _Uses:
    statements = ast.parse(_sources()[module].read_bytes()).body
    nodes = [node for each in statements if not _is_kernel(each) for node in ast.walk(each)]
    imported = {
        alias.asname or alias.name: f"{node.module}.{alias.name}"
        for node in nodes
        if isinstance(node, ast.ImportFrom)
        for alias in node.names
    }
    mentioned = set()
    for node in nodes:
        if isinstance(node, ast.Name):
            mentioned.add(imported.get(node.id, f"{module}.{node.id}"))
        elif isinstance(node, ast.Attribute) and isinstance(node.value, ast.Name):
            mentioned.add(f"{imported.get(node.value.id)}.{node.attr}")
    return _Uses(set(imported.values()), mentioned)


def _is_kernel(statement: ast.stmt) -> bool:
    decorators = getattr(statement, "decorator_list", ())
    return any(ast.unparse(decorator).endswith("kernel") for decorator in decorators)

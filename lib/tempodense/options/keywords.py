"""Show a function's options to `help` and to notebooks, as keywords with their meanings."""

import inspect
import re
import textwrap
from collections.abc import Callable
from typing import Any, TypeVar

from tempodense.options.base import Declared, Options, declared

F = TypeVar("F", bound=Callable[..., Any])
_FLAG = re.compile(r"(?<![\w-])--?([a-z][a-z-]*)")


def meaning(option: Declared) -> str:
    """Return the option's help text for the Python API, with flags written as keywords."""
    return _FLAG.sub(lambda flag: f"`{flag[1].replace('-', '_')}`", option.meaning(repr))


def with_keywords(options: type[Options]) -> Callable[[F], F]:
    """List `options` in the signature and the docstring of a function, and keep them on it."""

    def decorate(function: Any) -> Any:
        fields = [vars(kind).get("__annotations__", ()) for kind in options.__mro__]
        depth = {name: i for i, names in enumerate(fields) for name in names}
        listed = sorted(declared(options), key=lambda x: depth[x.name])  # inherited ones go last
        arguments = [
            each.replace(annotation=each.empty)
            for each in inspect.signature(function).parameters.values()
            if each.kind is not each.VAR_KEYWORD
        ]
        arguments[0] = arguments[0].replace(kind=arguments[0].POSITIONAL_ONLY)
        keyword = inspect.Parameter.KEYWORD_ONLY
        listed = [x for x in listed if x.name not in {each.name for each in arguments}]
        keywords = [inspect.Parameter(x.name, keyword, default=x.default) for x in listed]
        wrapper = textwrap.TextWrapper(92, initial_indent=" " * 4, subsequent_indent=" " * 8)
        lines = (wrapper.fill(f"{x.name}: {meaning(x)}") for x in listed)
        about = inspect.cleandoc(function.__doc__ or "")
        function.__doc__ = "\n".join([about, "", "Keywords:", *lines])
        function.about = about  # the docstring without the keywords
        function.__signature__, function.options = inspect.Signature(arguments + keywords), options
        return function

    return decorate

"""Keywords that are declared once, as a TypedDict, and that `help` and editors show by name."""

import inspect
import textwrap
from collections.abc import Callable
from typing import Annotated, Any, TypeVar, get_args, get_origin, get_type_hints

from pydantic import BaseModel

Function = TypeVar("Function", bound=Callable[..., Any])


def with_keywords(*checked_by: type[BaseModel]) -> Callable[[Function], Function]:
    """For a function that takes `**keywords: Unpack[...]`: its signature and docstring list them.

    A keyword's default and meaning are those of its field in the first model that has it, unless
    its type is `Annotated` with a text of its own.
    """
    fields = {name: each for model in checked_by[::-1] for name, each in model.model_fields.items()}

    def decorated(function: Function) -> Function:
        signature = inspect.signature(function)
        *own, rest = signature.parameters.values()
        (declared,), lines = get_args(rest.annotation), []
        for name, kind in get_type_hints(declared, include_extras=True).items():
            text, default = None, None
            if get_origin(kind) is Annotated:
                kind, text = get_args(kind)
            if field := fields.get(name):
                text, default = text or field.description, field.default
            default = None if isinstance(default, BaseModel) else default
            if name in declared.__required_keys__:
                default = inspect.Parameter.empty
            own.append(
                inspect.Parameter(
                    name, inspect.Parameter.KEYWORD_ONLY, default=default, annotation=kind
                )
            )
            lines += textwrap.wrap(f"{name}: {text}", 92, subsequent_indent="    ") if text else []
        function.__signature__ = signature.replace(parameters=own)  # type: ignore[attr-defined]
        listed = textwrap.indent("\n".join(lines), "    ")
        function.__doc__ = f"{inspect.getdoc(function) or ''}\n\nKeywords:\n{listed}".strip()
        return function

    return decorated

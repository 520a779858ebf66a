"""List all that outside programs can rely on. Run with a release, it prints that release's list."""

import argparse
import dataclasses
import inspect
import typing

from pydantic import BaseModel

import quicklook
from quicklook.cli.main import build_parser
from quicklook.report.schema import Report


def interface():
    yield from _flags(build_parser(), "flag quicklook")
    yield from _keys(quicklook.Config, "setting ", keywords=True)
    yield from _keys(Report, "report ")
    for name in quicklook.__all__:
        yield from _names(getattr(quicklook, name), f"name {name}")


def _flags(parser, prefix):
    places = 0
    for action in parser._actions:
        if isinstance(action, argparse._SubParsersAction):
            for name, command in action.choices.items():
                yield from _flags(command, f"{prefix} {name}")
        else:
            places += not action.option_strings
            for flag in action.option_strings or [f"#{places}"]:
                yield f"{prefix} {flag}"
                yield from (f"{prefix} {flag} {choice}" for choice in action.choices or ())


def _keys(hint, prefix, keywords=False):
    if isinstance(hint, type) and issubclass(hint, BaseModel):
        for name, field in hint.model_fields.items():
            yield prefix + name
            yield from _keys(field.annotation, f"{prefix}{name}.", keywords)
    elif typing.get_origin(hint) is typing.Literal:
        yield from (f"{prefix[:-1]} = {word}" for word in typing.get_args(hint) if keywords)
    else:
        for part in typing.get_args(hint):
            yield from _keys(part, prefix, keywords)


def _names(thing, prefix):
    yield prefix
    if inspect.isfunction(thing) or dataclasses.is_dataclass(thing):
        for place, argument in enumerate(inspect.signature(thing).parameters.values(), 1):
            yield f"{prefix}({argument.name}=)"
            if argument.kind == argument.POSITIONAL_OR_KEYWORD:
                yield f"{prefix}(#{place} {argument.name})"
            if argument.default is not argument.empty:
                yield f"{prefix}({argument.name} is optional)"
    if dataclasses.is_dataclass(thing):
        yield from (f"{prefix}.{name}" for name in dir(thing) if not name.startswith("_"))
    if inspect.isfunction(thing):
        result = inspect.signature(thing).return_annotation
        names = getattr(result, "_fields", None) or getattr(result, "__dataclass_fields__", ())
        yield from (f"{prefix}().{name}" for name in names)


if __name__ == "__main__":
    print(*sorted(set(interface())), sep="\n")

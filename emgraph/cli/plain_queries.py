"""A query's arguments, parsed without Click, whose import is a tenth of a small graph's time.

Only what is plainly right is taken. Click gets the rest: help, mistakes, and unusual spellings.
"""

from collections.abc import Sequence
from typing import Any

from emgraph.cli.actions import spelt
from emgraph.commands.command import Command, command_named
from emgraph.commands.options import READING, RESOURCES, Option, flag

QUIET = flag("quiet", "No progress and no summary.")._replace(short="-q")


def options_of(command: Command) -> tuple[Option, ...]:
    return (*command.options, *RESOURCES, *READING)


def type_of(option: Option) -> type:
    """What a word on the command line is converted to. Lists are converted when checked."""
    return str if option.many else {"int": int, "float": float}.get(option.kind, str)


def plain_query(arguments: Sequence[str]) -> tuple[Command, dict[str, Any]] | None:
    """The command and the values that Click would find, or None to leave them to it."""
    command = command_named(arguments[0]) if arguments else None
    if command is None or not command.takes_graph:
        return None
    known = (*options_of(command), QUIET)
    by_flag = {name: o for o in known for name in (spelt(o.name), o.short) if name}
    by_flag |= {spelt(f"no_{o.name}"): o for o in known if o.kind == "switch"}
    values: dict[str, Any] = {}
    words = iter(arguments[1:])
    for word in words:
        if word == "-" or not word.startswith("-"):
            if "source" in values:
                return None
            values["source"] = word
            continue
        name, equals, attached = word.partition("=") if word.startswith("--") else (word, "", "")
        option = by_flag.get(name)
        if option is None:
            return None
        if option.kind in ("flag", "switch"):
            if equals or option.name in values:
                return None
            values[option.name] = name in (spelt(option.name), option.short)
            continue
        try:
            value = type_of(option)(attached if equals else next(words))
        except (StopIteration, ValueError):
            return None
        repeated = option.many == "repeat"
        values[option.name] = (*values.get(option.name, ()), value) if repeated else value
    return (command, values) if "source" in values else None

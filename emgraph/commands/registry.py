"""Every command, found by looking at the modules of this package."""

import os
from importlib import import_module

from emgraph.commands.command import Command


def _find() -> dict[str, Command]:
    files = (name for name in os.listdir(os.path.dirname(__file__)) if name.endswith("_command.py"))
    found = [import_module(f"emgraph.commands.{name[:-3]}").COMMAND for name in files]
    return {command.name: command for command in sorted(found, key=lambda c: c.position)}


COMMANDS = _find()

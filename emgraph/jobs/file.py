"""Reading a job file, and checking all of it before any work starts."""

import codecs
import glob
import json
import os
import tomllib
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any, NamedTuple

from emgraph.api.options import ORDERING, Option, picked
from emgraph.commands import checks
from emgraph.commands.options import READING, RESOURCES, checked, reading_files
from emgraph.commands.registry import COMMANDS
from emgraph.errors import InputError, UsageError
from emgraph.external import Machine
from emgraph.generators.catalogue import recipe
from emgraph.reading.bytes.patterns import pattern_of
from emgraph.reading.bytes.text import as_utf8
from emgraph.suggestions import unknown

_SECTIONS = ("input", "resources", "ordering", "step")
_PATH = Option("path", "path", "", "", many="repeat")
_NAME = Option("name", "text", "", "")
_COMMAND = Option("command", "text", "", "", tuple(COMMANDS))


class Step(NamedTuple):
    name: str
    command: str
    options: dict[str, Any]

    @property
    def files_read(self) -> list[str]:
        """The files that it reads beside the job's input."""
        return COMMANDS[self.command].files_read(self.options)

    @property
    def files_written(self) -> list[str]:
        return COMMANDS[self.command].files_written(self.options)


class Job(NamedTuple):
    """A checked job. Its input is ``sources``, or ``generated``: the arguments of ``generate``."""

    sources: list[str]
    generated: dict[str, Any]
    reading: dict[str, Any]
    resources: dict[str, Any]
    work_dir: Path
    steps: list[Step]


def read_job(path: str | os.PathLike[str]) -> Job:
    """Parse and check a job file. Its paths are taken relative to its own folder."""
    path = Path(path)
    document = _parse(path)
    with _within(path):
        for key in document:
            if key not in _SECTIONS:
                raise UsageError(unknown("section", key, _SECTIONS))
        tables = document.get("step")
        if not tables or not isinstance(tables, list):
            raise UsageError("a job needs at least one [[step]], with double brackets.")
    with _within(f"{path}, [resources]"):
        resources = _table(document.get("resources", {}), RESOURCES, path.parent)
        Machine(**picked(resources, "model", "memory", "threads")).close()
    with _within(f"{path}, [ordering]"):
        ordering = _table(document.get("ordering", {}), ORDERING, path.parent)
    steps = []
    for number, table in enumerate(tables, 1):
        with _within(f"{path}, step {number}"):
            steps.append(_step(table, number, ordering, path.parent))
    with _within(f"{path}, [input]"):
        sources, generated, reading = _input(document.get("input"), path.parent)
        if not sources and not generated and any(map(_needs_input, steps)):
            raise UsageError('the job needs an input: path = "..." or generate = "...".')
    with _within(path):
        inputs = [str(path), *sources, *reading_files(reading)]
        inputs += (file for step in steps for file in step.files_read)
        checks.check_distinct((p for step in steps for p in step.files_written), inputs)
    work_dir = Path(resources.pop("work_dir", path.with_name(f"{path.stem}.work")))
    return Job(sources, generated, reading, resources, work_dir, steps)


def _needs_input(step: Step) -> bool:
    return COMMANDS[step.command].takes_graph or not picked(step.options, "graph", "generate")


def _parse(path: Path) -> dict[str, Any]:
    try:
        return tomllib.loads(_decoded(path.read_bytes()))
    except OSError as error:
        raise InputError(f"cannot read {path}: {error.strerror}.") from None
    except (ValueError, RecursionError) as error:
        raise InputError(f"{path} is not valid TOML: {error}.") from None


def _decoded(data: bytes) -> str:
    """TOML is UTF-8, but Notepad and PowerShell also save UTF-16 and Windows-1252."""
    if 0 in data[:100] or data.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        text = data.decode(json.detect_encoding(data))  # It knows the marks, and the zeros without.
    else:
        text = as_utf8(data).decode("utf-8-sig")
    return text.replace("\r\n", "\n").replace("\r", "\n")


@contextmanager
def _within(place: object) -> Iterator[None]:
    """Say where in the job file a refusal comes from."""
    try:
        yield
    except (UsageError, InputError) as error:
        raise type(error)(f"{place}: {error}") from None


def _table(table: Any, options: Iterable[Option], folder: Path) -> dict[str, Any]:
    """Check the keys and values of a table. A key may have hyphens, as on the command line."""
    if not isinstance(table, dict):
        raise UsageError(f"expected a table of keys, not {table!r}.")
    known = {option.name: option for option in options}
    values: dict[str, Any] = {}
    for key, value in table.items():
        option = known.get(key.replace("-", "_"))
        if option is None:
            raise UsageError(unknown("key", key, known))
        if option.name in values:
            raise UsageError(f"{option.name} is given twice.")
        value = checked(option, value, key)
        if option.kind == "path":
            value = [_beside(folder, v) for v in value] if option.many else _beside(folder, value)
        values[option.name] = value
    return values


def _beside(folder: Path, path: str) -> str:
    if path == "-":
        raise UsageError('a job cannot use "-". A step with no output prints its result.')
    return str(folder / os.path.expanduser(path))


def _input(table: Any, folder: Path) -> tuple[list[str], dict[str, Any], dict[str, Any]]:
    if table is None:
        return [], {}, {}
    if isinstance(table, str | list):
        table = {"path": table}
    if isinstance(table, dict) and "generate" in table:
        parameters = dict(table)
        kind = parameters.pop("generate")
        recipe(kind, **parameters)
        return [], {"kind": kind, **parameters}, {}
    reading = _table(table, (_PATH, Option("generate", "text", "", ""), *READING), folder)
    checks.check_reading(reading, str)
    sources = reading.pop("path", [])
    for source in sources:
        if not os.path.exists(source) and not glob.glob(pattern_of(source), recursive=True):
            raise InputError(f"{source}: there is no such file.")
    for path in reading_files(reading):
        if not os.path.exists(path):
            raise InputError(f"{path}: there is no such file.")
    return sources, {}, reading


def _step(table: Any, number: int, ordering: dict[str, Any], folder: Path) -> Step:
    if not isinstance(table, dict) or "command" not in table:
        raise UsageError(f"a step needs a command: one of {', '.join(COMMANDS)}.")
    command = checked(_COMMAND, table["command"], "command")
    options = _table(table, (_COMMAND, _NAME, *COMMANDS[command].options), folder)
    del options["command"]
    name = options.pop("name", f"step {number}")
    if COMMANDS[command].takes_graph:
        options = picked(ordering, *(o.name for o in COMMANDS[command].options)) | options
    checks.check_options(COMMANDS[command], options, str)
    return Step(name, command, options)

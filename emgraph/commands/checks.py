"""What can be refused before the graph is read, and so is."""

import codecs
import os
import warnings
from collections.abc import Iterable
from contextlib import suppress
from pathlib import Path
from typing import Any

from emgraph.api.options import Options, Speller
from emgraph.commands.command import Command
from emgraph.errors import InputError, UsageError
from emgraph.reading.bytes.files import paths_of, would_be_part
from emgraph.running.cluster import connection, folders
from emgraph.running.cluster.folders import check_parts_target, takes_parts
from emgraph.store.bundle import is_bundle
from emgraph.writing import check_writable, format_of
from emgraph.writing.destination import refuse_inside_store


def check_options(command: Command, options: Options, spell: Speller) -> None:
    """Refuse options that are missing, contradict each other, or name a file that is absent."""
    for option in command.options:
        if option.required and option.name not in options:
            raise UsageError(f"{command.name} needs {spell(option.name)}.")
    command.check(options, spell)
    for path in command.files_read(options) if command.takes_graph else ():
        if path != "-" and not os.path.exists(path):
            raise InputError(f"{path}: there is no such file.")
    if "output" in options and command.check_output is None:
        format_of(command.target(options))


def check_reading(options: Options, spell: Speller) -> None:
    """Refuse reading options that no input could satisfy."""
    if len(options.get("columns", "AB")) != 2:
        raise UsageError(f"{spell('columns')} takes two columns, such as source,target or 2,3.")
    try:
        codecs.lookup(options.get("encoding", "utf-8"))
    except (LookupError, ValueError):
        raise UsageError(f'unknown encoding "{options["encoding"]}".') from None


def check_distinct(outputs: Iterable[str], inputs: Iterable[str]) -> None:
    """Refuse to write over an input, or to write one file twice.

    Warn of an output that the next run would read as a part of its input.
    """
    sources, written = list(inputs), set()
    for path in outputs:
        real = os.path.realpath(path)
        if os.path.exists(path) and not os.path.isfile(path) and not os.path.isdir(path):
            continue
        if real in written:
            raise UsageError(f"cannot write {path}: it is already named as another output.")
        written.add(real)
        for source in sources:
            if harm := _harm(path, source):
                raise UsageError(f"cannot write {path}: {harm}.")


def _harm(path: str, source: str) -> str | None:
    """What writing ``path`` would do to ``source``, if it would destroy any of it.

    A store is protected as it is in the library, which raises the error itself.
    """
    if source == "-":
        with suppress(OSError):
            if os.path.samestat(os.fstat(0), os.stat(path)):
                return "it is the file behind standard input"
        return None
    source = source if os.path.lexists(source) else os.path.expanduser(source)
    real, home = Path(os.path.realpath(path)), Path(os.path.realpath(source))
    if home.is_relative_to(real):
        return "it is an input" if home == real else f"it holds the input {source}"
    if os.path.isfile(source):
        return None
    if os.path.isdir(source) and is_bundle(home):
        refuse_inside_store(path, source)
    if os.path.isfile(path):
        with suppress(InputError):  # It is reported when the input is read.
            if str(real) in map(os.path.realpath, paths_of(source) or ()):
                return f"it is a part of the input {source}. If it is an older result, delete it"
    elif would_be_part(source, path):
        warnings.warn(
            f"{path} is inside the input {source}, so the next run would read it as edges. "
            "Write it elsewhere, or start its name with _.",
            stacklevel=2,
        )
    return None


def check_outputs(command: Command, options: Options) -> None:
    """Refuse outputs that cannot be written, and warn of a name that belies its format."""
    command.target(options, warn=True)
    printed = options.get("output", "-") == "-"
    if printed and options.get("output_format") == "parquet" and os.isatty(1):
        raise UsageError("Parquet is binary, so it cannot go to a terminal. Name an output.")

    for path in command.files_written(options):
        if command.check_output is not None and path == options["output"]:
            command.check_output(path)
        elif path == options.get("output") and _parts_folder(command, options):
            check_parts_target(path, command.name)
        else:
            check_writable(path)


def check_cluster(command: Command, options: Options) -> None:
    """Refuse a scheduler that does not answer, or whose workers cannot see the run's folders."""
    if "scheduler" in options:
        scratch = options.get("work_dir"), options.get("tmp_dir")
        shared = folders.shared_folders(_parts_folder(command, options), *scratch)
        connection.check_scheduler(options["scheduler"], shared)


def _parts_folder(command: Command, options: Options) -> Any:
    """The output, if a cluster's workers are to write it in parts."""
    if "scheduler" not in options or not command.writes_parts(options):
        return None
    target = command.target(options)
    return target if takes_parts(target) else None

"""What can be refused before the graph is read, and so is."""

import os
from collections.abc import Callable, Iterable, Mapping
from pathlib import Path
from typing import Any

from emgraph.errors import InputError, UsageError

Options = Mapping[str, Any]
Speller = Callable[[str], str]
"""Spells an option's name as the user would: ``--min-size`` or ``min_size``."""

_QUERY = ("min_size", "max_size", "limit", "largest", "pivot", "tail", "construction")
_EXCLUSIVE = {"cliques": ("count", "histogram", "per_vertex", "tree"), "cycles": ("all", "count")}
_REQUIRED = {"cycles": "length", "import": "output"}


def picked(options: Options, *names: str) -> dict[str, Any]:
    """Those of the named options that were given."""
    return {name: options[name] for name in names if name in options}


def clique_query(options: Options) -> dict[str, Any]:
    """The keywords of a clique query that can be checked without a graph."""
    query = picked(options, *_QUERY)
    if isinstance(tail := query.get("tail"), str) and tail.isascii() and tail.isdigit():
        query["tail"] = int(tail)
    return query


def check_options(command: str, options: Options, spell: Speller) -> None:
    """Refuse options that are missing, contradict each other, or name a file that is absent."""
    if command in _REQUIRED and _REQUIRED[command] not in options:
        raise UsageError(f"{command} needs {spell(_REQUIRED[command])}.")
    chosen = [spell(name) for name in _EXCLUSIVE.get(command, ()) if options.get(name)]
    if len(chosen) > 1:
        raise UsageError(f"{chosen[0]} and {chosen[1]} cannot be used together.")
    if command == "cliques":
        from emgraph.cliques.query import Query

        Query(**clique_query(options))
        for name in ("limit", "scheduler"):
            if options.get("per_vertex") and name in options:
                raise UsageError(
                    f"{spell('per_vertex')} and {spell(name)} cannot be used together."
                )
        if options.get("attributes", "-") != "-" and not os.path.exists(options["attributes"]):
            raise InputError(f"{options['attributes']}: there is no such file.")
    elif command == "cycles":
        from emgraph.cycles.query import CycleQuery

        CycleQuery(**picked(options, "length", "directed", "method", "limit"))
    if "output" in options and command != "import":
        from emgraph.formats.writing.sink import format_of

        kind = format_of(options["output"])[0]
        if (options.get("tree") and kind != "text") or (command == "info" and kind == "parquet"):
            what = "info" if command == "info" else spell("tree")
            raise UsageError(f"{what} writes text, so it cannot write {options['output']}.")


def check_reading(options: Options, spell: Speller) -> None:
    """Refuse reading options that no input could satisfy."""
    import codecs

    if len(options.get("columns", "AB")) != 2:
        raise UsageError(f"{spell('columns')} takes two columns, such as source,target or 2,3.")
    try:
        codecs.lookup(options.get("encoding", "utf-8"))
    except (LookupError, ValueError):
        raise UsageError(f'unknown encoding "{options["encoding"]}".') from None


def outputs_of(options: Options) -> list[str]:
    """The paths that a command writes."""
    return [path for path in picked(options, "output", "report", "plot").values() if path != "-"]


def check_distinct(outputs: Iterable[str], inputs: Iterable[str]) -> None:
    """Refuse to write over an input, or to write one file twice."""
    taken = {os.path.realpath(path): "an input" for path in inputs if path != "-"}
    for path in outputs:
        real = os.path.realpath(path)
        if os.path.exists(path) and not os.path.isfile(path) and not os.path.isdir(path):
            continue
        if real in taken:
            raise UsageError(f"cannot write {path}: it is {taken[real]}.")
        taken[real] = "already named as another output"


def check_outputs(command: str, options: Options) -> None:
    """Refuse outputs that cannot be written."""
    from emgraph.formats.writing import check_writable

    if command == "import" and options["output"] == "-":
        raise UsageError("a stored graph is a folder, so it cannot go to standard output.")
    for path in outputs_of(options):
        if command == "import" and path == options["output"]:
            from emgraph.store.bundle import check_target

            check_target(Path(path))
            if not os.path.isdir(path):
                check_writable(Path(path))
        elif path == _cluster_listing(options):
            from emgraph.cluster.folders import check_parts_target, takes_parts

            (check_parts_target if takes_parts(path) else check_writable)(path)
        else:
            check_writable(path)


def check_cluster(options: Options) -> None:
    """Refuse a scheduler that does not answer, or whose workers cannot see the run's folders."""
    if "scheduler" in options:
        from emgraph.cluster import check_scheduler, folders

        scratch = options.get("work_dir"), options.get("tmp_dir")
        shared = folders.shared_folders(_cluster_listing(options), *scratch)
        check_scheduler(options["scheduler"], shared)


def _cluster_listing(options: Options) -> str | None:
    """The output, if workers are to list cliques into it."""
    plain = not any(options.get(name) for name in _EXCLUSIVE["cliques"])
    return options.get("output") if plain and "scheduler" in options else None

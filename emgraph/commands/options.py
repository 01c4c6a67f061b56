"""The options of every command, and the check of a value from the command line or a job."""

import csv
import math
from typing import Any

from emgraph.api.options import Option, Options, choice, flag
from emgraph.errors import UsageError
from emgraph.external.machine import SORTERS
from emgraph.reading.formats.names import FORMATS
from emgraph.store.shaping import LABEL_TYPES
from emgraph.suggestions import unknown
from emgraph.writing.destination import OUTPUT_FORMATS

READING = (
    Option("format", "text", "NAME", f"The input's format: {', '.join(FORMATS)}.", tuple(FORMATS)),
    Option("columns", "word", "A,B", "Source and target, by name or from 1.", many="pair"),
    Option("header", "switch", "", "Whether a table's first row names its columns."),
    Option("encoding", "text", "NAME", "The input's text encoding, such as cp1252."),
    flag("names", "Label vertices by their display names, not their ids."),
    Option("member", "text", "NAME", "The sheet, archived file, array or network to read."),
    Option(
        "define", "text", "NAME=SQL", "Add or replace a column; may be repeated.", many="repeat"
    ),
    Option("where", "text", "SQL", 'Only the rows of which this is true: "score >= 700".'),
    flag("skip_missing", "Drop the rows in which an end is empty, NULL or NA."),
    Option("time", "word", "COL", "The column with each row's time."),
    Option("time_format", "text", "FORMAT", "How times are written, such as %d/%m/%Y."),
    choice("time_unit", "ns|us|ms|s|m|h|d", "What one step of a numeric time is."),
    Option("amount", "word", "COL", "The column with each row's amount."),
    choice("decimal_mark", "point|comma", "What starts the fraction of an amount."),
    Option("keep", "word", "A,B", "Other columns that stay with each row.", many="commas"),
    flag("two_mode", "The two columns are different kinds of thing; label them L1, R1, ..."),
    flag("project", "Join the first column's values wherever they share a value of the second."),
    Option("exclude_file", "path", "FILE", "Drop these vertices, one label a line.", many="repeat"),
    Option(
        "max_degree",
        "int",
        "N",
        "Drop each vertex with over N neighbours; with --project, each value that over N share.",
    ),
    choice(
        "label_type", "|".join(LABEL_TYPES), "text: keep labels as text even if all are digits."
    ),
    flag("strict", "Stop with an error at any warning about how the input was read."),
)

THREADS = Option("threads", "int", "N", "Threads to use.  [default: all cores]", least=1)
TMP_DIR = Option(
    "tmp_dir", "path", "DIR", "Folder for scratch files; repeat it for each disk.", many="repeat"
)
SORTER = choice(
    "sorter", "|".join(SORTERS), "What forms the runs of a merge sort.  [default: auto]"
)
RESOURCES = (
    Option("memory", "word", "SIZE", "Peak memory, from 256MB.  [default: half of what is free]"),
    THREADS,
    TMP_DIR,
    flag("direct_io", "Keep scratch files out of the page cache."),
    SORTER,
    Option("work_dir", "path", "DIR", "Keep checkpoints here, to go on after a crash."),
    Option("model", "text", "M=..,B=..,D=..", "Items in memory, items in a block, and disks."),
)

OUTPUT = Option(
    "output", "path", "FILE", "Write here, not to standard output.", short="-o", writes=True
)
OUTPUT_FORMAT = choice(
    "output_format", "|".join(OUTPUT_FORMATS), "The format, whatever the output's name."
)
REPORT = Option(
    "report", "path", "FILE.json", "Write sizes, times and I/O counts as JSON.", writes=True
)
HTML = Option("html", "path", "FILE", "Also write a page that shows the result.", writes=True)

_TYPES: dict[str, tuple[tuple[type, ...], str]] = {
    "flag": ((bool,), "true or false"),
    "form": ((bool,), "true or false"),
    "switch": ((bool,), "true or false"),
    "int": ((int,), "a whole number"),
    "float": ((int, float), "a number"),
    "text": ((str,), "text"),
    "path": ((str,), "a path"),
    "decimal": ((str, int, float), "text or a number"),
    "word": ((str, int), "text or a whole number"),
}


def reading_files(options: Options) -> list[str]:
    """The files that the options for reading name, beside the graph."""
    return list(options.get("exclude_file", ()))


def checked(option: Option, value: Any, shown: str) -> Any:
    """``value`` if it suits the option, as a list if that takes many. Errors call it ``shown``."""
    if option.many:
        if isinstance(value, str) and option.many != "repeat":
            value = [_parsed(option, part) for part in _split(value)]
        elif isinstance(value, dict) and option.metavar.startswith("NAME="):  # a table in a job
            value = [f"{name}={_joined(each)}" for name, each in value.items()]
        values = value if isinstance(value, list | tuple) else [value]
        return [checked(option._replace(many=""), each, shown) for each in values]
    types, wanted = _TYPES[option.kind]
    if type(value) not in types or (option.kind == "path" and (not value or "\0" in value)):
        raise UsageError(f"{shown} must be {wanted}, not {value!r}.")
    if option.kind == "int" and value < option.least:
        raise UsageError(f"{shown} must be at least {option.least}, not {value}.")
    if option.kind == "float" and not 0 < value < math.inf:
        raise UsageError(f"{shown} must be a positive number, not {value}.")
    if option.choices and value not in option.choices:
        raise UsageError(unknown(shown, value, option.choices))
    return value


def _joined(value: Any) -> str:
    return ",".join(map(str, value)) if isinstance(value, list) else str(value)


def _split(text: str) -> list[str]:
    """Split at commas, except within double quotes."""
    try:
        return next(csv.reader([text], skipinitialspace=True))
    except csv.Error:
        return text.split(",")


def _parsed(option: Option, text: str) -> Any:
    """A number where one is wanted. Anything else is left for ``checked`` to refuse."""
    try:
        return {"int": int, "float": float}.get(option.kind, str)(text)
    except ValueError:
        return text

"""Every command's options, declared once for the command line and for job files."""

import math
from typing import Any, NamedTuple

from emgraph.errors import UsageError
from emgraph.formats.names import FORMATS
from emgraph.suggestions import unknown


class Option(NamedTuple):
    """``kind`` is "flag", "switch" (with a --no- form), "int", "float", "text", "path" or "word",
    which is text or an integer. ``many`` is "repeat" or "commas" for an option that takes a list.
    """

    name: str
    kind: str
    metavar: str
    help: str
    choices: tuple[str, ...] = ()
    least: int = 0
    many: str = ""
    short: str = ""


def _flag(name: str, help: str) -> Option:
    return Option(name, "flag", "", help)


def _choice(name: str, choices: str, help: str) -> Option:
    return Option(name, "text", choices, help, tuple(choices.split("|")))


READING = (
    Option("format", "text", "NAME", f"The input's format: {', '.join(FORMATS)}.", tuple(FORMATS)),
    Option("columns", "word", "A,B", "Source and target, by name or from 1.", many="commas"),
    Option("header", "switch", "", "Whether a table's first row names its columns."),
    Option("encoding", "text", "NAME", "The input's text encoding, such as cp1252."),
    _flag("names", "Label vertices by their display names, not their ids."),
)

THREADS = Option("threads", "int", "N", "Threads to use.  [default: all cores]", least=1)
TMP_DIR = Option("tmp_dir", "path", "DIR", "Scratch folder; repeat for each disk.", many="repeat")
RESOURCES = (
    Option("memory", "word", "SIZE", "Peak memory, from 256MB.  [default: half of what is free]"),
    THREADS,
    TMP_DIR,
    Option("work_dir", "path", "DIR", "Keep checkpoints here, to go on after a crash."),
    Option("model", "text", "M=..,B=..,D=..", "Items in memory, items in a block, and disks."),
)

ORDER = _choice("order", "auto|approx|exact|degree|input", "How to order the vertices.")
EPSILON = Option("epsilon", "float", "E", "Keep delta within (2+E) d.  [default: 1]")
ROUNDS = _choice("rounds", "auto|sort", "sort: order by sorting, even where a scan would do.")
ORDERING = (ORDER, EPSILON, ROUNDS)
CONSTRUCTION = _choice("construction", "auto|scan|sort", "How to build the subgraphs H(P,X).")
LENGTH = Option("length", "int", "C", "Vertices on the cycle.")
DIRECTED = _flag("directed", "Follow the direction of the arcs.")

OUTPUT = Option("output", "path", "FILE", "Write here: .parquet, .jsonl, else text.", short="-o")
REPORT = Option("report", "path", "FILE.json", "Write sizes, times and I/O counts as JSON.")

COMMANDS: dict[str, tuple[Option, ...]] = {
    "cliques": (
        _flag("count", "Print only how many there are."),
        _flag("histogram", "Print how many there are of each size."),
        _flag("per_vertex", "Print each vertex's number of cliques and largest size."),
        _flag("tree", "Write Tomita's compact tree instead of one clique a line."),
        Option("min_size", "int", "K", "Only cliques of at least K vertices.", least=1),
        Option("max_size", "int", "K", "Only cliques of at most K vertices.", least=1),
        Option("limit", "int", "N", "Stop after N cliques."),
        Option("containing", "word", "V", "Only cliques with V; may be repeated.", many="repeat"),
        _flag("largest", "Only the maximum cliques."),
        Option("attributes", "path", "FILE", "Vertex,attribute pairs; members must share one."),
        Option("pivot", "text", "tomita|threshold:N|first|none", "The pivot rule."),
        Option("tail", "word", "N|degeneracy|all", "Search the last vertices in one call."),
        CONSTRUCTION,
        Option("scheduler", "text", "ADDRESS", 'Search on a Dask cluster, or on a "local" one.'),
        *ORDERING,
        OUTPUT,
        REPORT,
    ),
    "cycles": (
        LENGTH,
        DIRECTED,
        Option("through", "word", "V", "Only cycles through the vertex V."),
        _flag("all", "List every cycle, once each."),
        _flag("count", "Print only how many there are."),
        Option("limit", "int", "N", "List, or count, at most N cycles."),
        _choice("method", "auto|general|degenerate", "Algorithm 2 or 3, or the cheaper."),
        *ORDERING,
        OUTPUT,
        REPORT,
    ),
    "order": (*ORDERING, OUTPUT, REPORT),
    "cores": (OUTPUT, REPORT),
    "info": (ORDER, EPSILON, OUTPUT._replace(help="Write here: .json, else text."), REPORT),
    "import": (
        ORDER,
        EPSILON,
        OUTPUT._replace(metavar="STORE", help="The folder of the stored graph."),
        REPORT,
    ),
    "sweep": (
        Option("algorithm", "text", "NAME,..", "", many="commas"),
        Option("graph", "path", "FILE", "A graph to measure; may be repeated.", many="repeat"),
        Option("generate", "text", "KIND,name=value,..", "Measure a generated graph."),
        Option("sizes", "int", "N,..", "Sizes of the generated graph.", least=1, many="commas"),
        Option("M", "int", "N,..", "Items in memory.", least=1, many="commas", short="-M"),
        Option("stripes", "int", "N,..", "Instead of M: M/(DB).", least=1, many="commas"),
        Option("B", "int", "N,..", "Items in a block.", least=1, many="commas", short="-B"),
        Option("D", "int", "N,..", "Disks.  [default: 1]", least=1, many="commas", short="-D"),
        EPSILON._replace(metavar="E,..", many="commas"),
        LENGTH,
        DIRECTED,
        ORDER._replace(help="How to order the vertices.  [default: approx]"),
        ROUNDS._replace(help="How to run the ordering's rounds.  [default: sort]"),
        CONSTRUCTION._replace(help="How to build H(P,X).  [default: sort]"),
        OUTPUT._replace(help="The table: .parquet, .jsonl, else CSV."),
        Option("plot", "path", "FILE", "Draw I/Os against the bound: .png, .svg or .pdf."),
    ),
}

_TYPES: dict[str, tuple[tuple[type, ...], str]] = {
    "flag": ((bool,), "true or false"),
    "switch": ((bool,), "true or false"),
    "int": ((int,), "a whole number"),
    "float": ((int, float), "a number"),
    "text": ((str,), "text"),
    "path": ((str,), "a path"),
    "word": ((str, int), "text or a whole number"),
}


def checked(option: Option, value: Any, shown: str) -> Any:
    """``value`` if it suits the option, as a list if that takes many. Errors call it ``shown``."""
    if option.many:
        if isinstance(value, str) and option.many == "commas":
            value = [_parsed(option, part) for part in _split(value)]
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


def _split(text: str) -> list[str]:
    """Split at commas, except within double quotes."""
    import csv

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

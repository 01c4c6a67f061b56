"""``emgraph sweep``."""

from typing import Any

from emgraph.api.options import (
    CONSTRUCTION,
    DIRECTED,
    EPSILON,
    ORDER,
    ROUNDS,
    Option,
    Options,
    Speller,
)
from emgraph.api.query import Answer
from emgraph.commands.command import Command
from emgraph.commands.options import OUTPUT, SORTER
from emgraph.quantities import counted
from emgraph.sweeping import sweep
from emgraph.sweeping.grid import check_step

_HELP = """Measure I/Os over a grid of models and graphs.

ALGORITHM is one or more of order, subgraphs, cliques, cycles-general, cycles-degenerate and
components, with commas between them. Every combination of the lists is run, on the paper's own path
unless the options say otherwise."""


def check(options: Options, spell: Speller) -> None:
    check_step(options)


def run(**options: Any) -> Answer:
    options.setdefault("output", "-")
    rows = sweep(**options)
    return Answer(counted(len(rows), "measurement"), "written", len(rows))


COMMAND = Command(
    "sweep",
    _HELP,
    (
        Option("algorithm", "text", "NAME,..", "", many="commas"),
        Option("graph", "path", "FILE", "A graph to measure; may be repeated.", many="repeat"),
        Option(
            "generate",
            "text",
            "KIND,name=value,..",
            "Measure a generated graph; may be repeated.",
            many="repeat",
        ),
        Option("sizes", "int", "N,..", "Sizes of the generated graph.", least=1, many="commas"),
        Option(
            "vary",
            "text",
            "NAME=V1,V2,..",
            "Values of one of its parameters; may be repeated.",
            many="repeat",
        ),
        Option("M", "int", "N,..", "Items in memory.", least=1, many="commas", short="-M"),
        Option("stripes", "int", "N,..", "Instead of M: M/(DB).", least=1, many="commas"),
        Option("B", "int", "N,..", "Items in a block.", least=1, many="commas", short="-B"),
        Option("D", "int", "N,..", "Disks.  [default: 1]", least=1, many="commas", short="-D"),
        EPSILON._replace(metavar="E,..", many="commas"),
        SORTER._replace(metavar="NAME,..", help="Sorters: auto, duckdb, radix.", many="commas"),
        Option("length", "int", "C", "Vertices on the cycle."),
        DIRECTED,
        ORDER._replace(help="How to order the vertices.  [default: approx]"),
        ROUNDS._replace(help="How to run the ordering's rounds.  [default: sort]"),
        CONSTRUCTION._replace(help="How to build H(P,X).  [default: sort]"),
        OUTPUT._replace(help="The table: .parquet, .jsonl, else CSV."),
        Option(
            "plot", "path", "FILE", "Draw I/Os against the bound: .png, .svg or .pdf.", writes=True
        ),
    ),
    run,
    check=check,
    takes_graph=False,
)

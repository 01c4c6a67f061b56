"""How an option is declared, and the options that several queries share."""

from collections.abc import Callable, Mapping
from typing import Any, NamedTuple

Options = Mapping[str, Any]
Speller = Callable[[str], str]
"""Spells an option's name as the user would: ``--min-size`` or ``min_size``."""


class Option(NamedTuple):
    """A keyword of the library, an option of the command line, and a key of a job.

    ``kind`` is "flag", "switch" (with a --no- form), "int", "float", "text", "path", "word", which
    is text or an integer, or "decimal", which is text or any number and keeps its digits. A "form"
    is a flag that chooses the form of the answer, for which the library has a method instead.

    ``many`` marks an option that takes a list: "repeat" for one value each time that it is given,
    "commas" for several each time, and "pair" for two values that are given once.
    A path is read unless the option ``writes`` it.
    """

    name: str
    kind: str
    metavar: str
    help: str
    choices: tuple[str, ...] = ()
    least: int = 0
    many: str = ""
    short: str = ""
    writes: bool = False
    required: bool = False


def flag(name: str, help: str) -> Option:
    return Option(name, "flag", "", help)


def form(name: str, help: str) -> Option:
    return Option(name, "form", "", help)


def choice(name: str, choices: str, help: str) -> Option:
    return Option(name, "text", choices, help, tuple(choices.split("|")))


def picked(options: Options, *names: str) -> dict[str, Any]:
    """Those of the named options that were given."""
    return {name: options[name] for name in names if name in options}


COUNT = form("count", "Print only how many there are.")
SUBGRAPH = form("subgraph", "Print the edges that lie in at least one of them.")
ORDER = choice(
    "order",
    "auto|approx|exact|degree|input",
    "How to order the vertices; auto and approx keep delta within (2+E) d, exact at d.  "
    "[default: auto]",
)
EPSILON = Option(
    "epsilon",
    "float",
    "E",
    "The approximate order leaves each vertex at most (2+E) d later neighbours, where d is the "
    "degeneracy.  [default: 1]",
)
ROUNDS = choice(
    "rounds",
    "auto|sort",
    "With sort, each round of the ordering sorts, even where a scan would do.",
)
ORDERING = (ORDER, EPSILON, ROUNDS)
CONSTRUCTION = choice(
    "construction",
    "auto|scan|sort",
    "How to build the subgraph that each vertex's search needs; auto picks the cheaper.",
)
SCHEDULER = Option("scheduler", "text", "ADDRESS", 'Search on a Dask cluster, or on a "local" one.')
LENGTHS = Option(
    "length", "word", "C|A-B", "How many vertices, or an inclusive range: 3-6.", required=True
)
SEEDS = (
    Option("through", "word", "V", "Only those through V, or any V if repeated.", many="repeat"),
    Option("through_file", "path", "FILE", "More such vertices, one label a line.", many="repeat"),
)
DIRECTED = flag("directed", "Follow the direction of the arcs.")

"""The kinds of graph and their parameters."""

import math
from numbers import Integral, Real
from typing import Any, NamedTuple

from emgraph.errors import UsageError
from emgraph.suggestions import unknown

MOST_VERTICES = 2_000_000_000
MOST_WORDS = 1 << 20


class Parameter(NamedTuple):
    name: str
    type: type
    low: float
    high: float
    help: str
    required: bool = True
    default: float | None = None


class Kind(NamedTuple):
    help: str
    parameters: tuple[Parameter, ...]


class Recipe(NamedTuple):
    """A kind with checked parameters, none left out."""

    kind: str
    parameters: dict[str, Any]
    seed: int
    copies: int
    scramble: bool


_VERTICES = Parameter("vertices", int, 1, MOST_VERTICES, "Number of vertices.")
_DISTANCE = Parameter("distance", int, 1, 64, "Least Hamming distance between neighbours.")
_SEED = Parameter("seed", int, 0, 2**64 - 1, "")
_COPIES = Parameter("copies", int, 1, MOST_VERTICES, "")

KINDS = {
    "moon-moser": Kind("The most maximal cliques possible: 3^(n/3).", (_VERTICES,)),
    "multipartite": Kind(
        "K(n-d,3,3,...), with (n-d) 3^(d/3) maximal cliques.",
        (_VERTICES, Parameter("degeneracy", int, 0, MOST_VERTICES, "d, a multiple of 3.")),
    ),
    "gnp": Kind(
        "G(n,p): each pair is an edge with probability p.",
        (_VERTICES, Parameter("probability", float, 0, 1, "Probability of each edge.")),
    ),
    "locally-random": Kind(
        "Half of the pairs that lie close on a ring.",
        (_VERTICES, Parameter("radius", int, 0, MOST_VERTICES, "Greatest distance of an edge.")),
    ),
    "hamming": Kind(
        "Binary words that differ enough, as in DIMACS.",
        (Parameter("bits", int, 1, 20, "Length of the words."), _DISTANCE),
    ),
    "johnson": Kind(
        "Words of one weight that differ enough, as in DIMACS.",
        (
            Parameter("bits", int, 1, 64, "Length of the words."),
            Parameter("weight", int, 0, 64, "Ones in each word."),
            _DISTANCE,
        ),
    ),
    "power-law": Kind(
        "Chung-Lu graph whose degrees follow a power law.",
        (
            Parameter("edges", int, 0, 2**62, "Pairs to draw; some repeat."),
            Parameter("exponent", float, 1.5, 100, "Exponent of the degrees.", False, 2.5),
            Parameter("vertices", int, 2, MOST_VERTICES, "Vertices.  [default: edges/10]", False),
        ),
    ),
    "groups": Kind(
        "Random groups, each a clique, and a few very large ones.",
        (
            Parameter("groups", int, 0, 2**40, "Groups of 2 to 100, whose sizes are heavy-tailed."),
            Parameter("vertices", int, 2, MOST_VERTICES, "Vertices.  [default: 3 a group]", False),
            Parameter("exponent", float, 1.5, 100, "Exponent of the sizes.", False, 2.5),
            Parameter("large", int, 0, 10**6, "Large groups, besides those.", False, 3),
            Parameter("low", int, 2, 1 << 16, "Size of the first large group.", False, 600),
            Parameter("high", int, 2, 1 << 16, "Size of the last.", False, 1500),
            Parameter("overlap", float, 0, 1, "Share of each that the next one has.", False, 0.0),
            Parameter("missing", int, 0, 1 << 20, "Edges that each lacks.", False, 0),
        ),
    ),
    "rmat": Kind(
        "R-MAT: a skewed, recursively divided matrix.",
        (
            Parameter("scale", int, 1, 30, "There are 2^scale vertices."),
            Parameter("edges", int, 0, 2**62, "Pairs to draw.  [default: 16 a vertex]", False),
            Parameter("a", float, 0, 1, "Share of the top left quarter.", False, 0.57),
            Parameter("b", float, 0, 1, "Share of the top right quarter.", False, 0.19),
            Parameter("c", float, 0, 1, "Share of the bottom left quarter.", False, 0.19),
        ),
    ),
    "payments": Kind(
        "Timed payments in no order, with hubs, and planted rings and schemes.",
        (
            Parameter("payments", int, 0, 2**32 - 1, "Number of rows."),
            Parameter(
                "accounts", int, 6, MOST_VERTICES, "Accounts.  [default: payments/10]", False
            ),
            Parameter("rings", int, 0, 2**30, "Rings to plant.  [default: payments/1000]", False),
            Parameter("days", int, 1, 100_000, "Length of the history.", False, 365),
            Parameter("schemes", int, 0, 2**30, "Rings of parallel rows to plant.", False, 0),
            Parameter("parallel", int, 1, 2**30, "Rows on each hop of a scheme.", False, 20),
            Parameter("tokens", int, 0, 2**30, "Values in a column named token.", False, 0),
        ),
    ),
}


def recipe(
    kind: str, /, *, seed: int = 0, copies: int = 1, scramble: bool = False, **given: Any
) -> Recipe:
    """Check the parameters and fill in the defaults, or raise UsageError."""
    if not isinstance(kind, str) or kind not in KINDS:
        raise UsageError(unknown("kind of graph", kind, KINDS))
    known = {parameter.name: parameter for parameter in KINDS[kind].parameters}
    for name in given.keys() - known:
        raise UsageError(unknown(f"{kind} parameter", name, [*known, "seed", "copies", "scramble"]))
    if not isinstance(scramble, bool):
        raise UsageError(f"scramble must be true or false, not {scramble!r}.")
    values = {name: _checked(kind, known[name], given.get(name)) for name in known}
    _complete(kind, values)
    return Recipe(
        kind, values, _checked(kind, _SEED, seed), _checked(kind, _COPIES, copies), scramble
    )


def _checked(kind: str, parameter: Parameter, value: Any) -> Any:
    name, number_type, low, high = parameter[:4]
    if value is None:
        if parameter.required:
            raise UsageError(f"{kind} needs a value for {name}.")
        return parameter.default
    numeric = isinstance(value, Integral if number_type is int else Real)
    if isinstance(value, bool) or not numeric or not low <= value <= high:
        wanted = "a whole number" if number_type is int else "a number"
        raise UsageError(f"{kind}: {name} must be {wanted} from {low} to {high:,}, not {value!r}.")
    return number_type(value)


def _complete(kind: str, values: dict[str, Any]) -> None:
    """The defaults and the rules that involve more than one parameter."""
    if kind == "multipartite":
        if values["degeneracy"] % 3 or values["degeneracy"] >= values["vertices"]:
            raise UsageError("multipartite: degeneracy must be a multiple of 3, below vertices.")
    elif kind == "johnson":
        if not 0 < math.comb(values["bits"], values["weight"]) <= MOST_WORDS:
            raise UsageError(f"johnson: bits choose weight must be from 1 to {MOST_WORDS:,}.")
    elif kind == "power-law" and values["vertices"] is None:
        values["vertices"] = min(max(2, values["edges"] // 10), MOST_VERTICES)
    elif kind == "payments":
        defaults = {
            "accounts": max(6, values["payments"] // 10),
            "rings": values["payments"] // 1000,
        }
        values.update({name: value for name, value in defaults.items() if values[name] is None})
    elif kind == "groups":
        least = values["high"] if values["large"] else 2
        if values["vertices"] is None:
            values["vertices"] = min(max(2 * least, 3 * values["groups"]), MOST_VERTICES)
        if values["low"] > values["high"] or values["vertices"] < least:
            raise UsageError("groups: low must be at most high, and high at most vertices.")
    elif kind == "rmat":
        if values["edges"] is None:
            values["edges"] = 16 << values["scale"]
        if values["a"] + values["b"] + values["c"] > 1 + 1e-9 or values["b"] + values["c"] < 0.01:
            raise UsageError("rmat: a + b + c must be at most 1, and b + c at least 0.01.")

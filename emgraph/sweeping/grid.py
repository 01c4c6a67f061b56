"""The points of a sweep, all checked before the first is run."""

import glob
import math
import os
import warnings
from collections.abc import Iterable, Iterator, Mapping
from importlib.util import find_spec
from itertools import product
from numbers import Real
from typing import Any, NamedTuple

from emgraph.cycles.query import CycleQuery
from emgraph.errors import InputError, UsageError
from emgraph.external import Model
from emgraph.external.machine import check_sorter
from emgraph.generators.catalogue import KINDS, recipe
from emgraph.suggestions import unknown
from emgraph.writing import format_of, in_format

ALGORITHMS = {
    "order": "ordering",
    "subgraphs": "subgraphs",
    "cliques": "cliques",
    "cycles-general": "cycles",
    "cycles-degenerate": "cycles",
    "components": "components",
}
"""Each algorithm's key among a report's bounds."""

PICTURES = (".png", ".svg", ".pdf")


class Subject(NamedTuple):
    """A graph to measure: a ``source`` for ``load``, or else the arguments of ``generate``.

    ``varied`` has the values that it takes of the parameters in ``vary``.
    """

    name: str
    source: Any = None
    generated: dict[str, Any] | None = None
    varied: Mapping[str, Any] = {}


class Grid(NamedTuple):
    algorithms: list[str]
    subjects: list[Subject]
    models: list[Model]
    epsilons: list[float]
    sorters: list[str]


def plan(options: Mapping[str, Any]) -> Grid:
    """The grid that the keywords of ``sweep`` ask for."""
    algorithms = _listed(options.get("algorithm"))
    if not algorithms:
        raise UsageError(f"a sweep needs an algorithm: one of {', '.join(ALGORITHMS)}.")
    for algorithm in algorithms:
        if algorithm not in ALGORITHMS:
            raise UsageError(unknown("algorithm", algorithm, ALGORITHMS))
        if algorithm.startswith("cycles"):
            if options.get("length") is None:
                raise UsageError(f"a sweep of {algorithm} needs a length.")
            CycleQuery(options["length"], options.get("directed", False))
    if "order" in algorithms and options.get("order", "approx") not in ("auto", "approx"):
        raise UsageError("Theorem 1 bounds only the orders approx and auto.")
    epsilons = _listed(options.get("epsilon")) or [1.0]
    for epsilon in epsilons:
        if not isinstance(epsilon, Real) or not 0 < float(epsilon) < math.inf:
            raise UsageError(f"epsilon must be a positive number, not {epsilon!r}.")
    format_of(in_format(options.get("output"), options.get("output_format")))
    _check_plot(options.get("plot"))
    sorters = _listed(options.get("sorter")) or ["auto"]
    for sorter in sorters:
        check_sorter(sorter)
    return Grid(algorithms, _subjects(options), _models(options), [*map(float, epsilons)], sorters)


def check_step(options: Mapping[str, Any]) -> None:
    """Check a job's sweep, which measures the job's own input unless it names a graph."""
    own_graph = "graph" in options or "generate" in options
    plan(options if own_graph else {**options, "graph": [[]]})


def _listed(values: Any) -> list[Any]:
    if isinstance(values, str) or not isinstance(values, Iterable):
        return [] if values is None else [values]
    return list(dict.fromkeys(values))


def _models(options: Mapping[str, Any]) -> list[Model]:
    memories, stripes, blocks = (_listed(options.get(name)) for name in ("M", "stripes", "B"))
    if not blocks or bool(memories) == bool(stripes):
        raise UsageError("a sweep needs B, and either M or stripes, which is M/(DB).")
    points = product(memories or stripes, blocks, _listed(options.get("D")) or [1])
    return [Model(size if memories else size * b * d, b, d) for size, b, d in points]


def _subjects(options: Mapping[str, Any]) -> list[Subject]:
    graphs, sizes = options.get("graph"), _listed(options.get("sizes"))
    sources = graphs if isinstance(graphs, list | tuple) else [] if graphs is None else [graphs]
    subjects = [Subject(_name_of(source, i), source) for i, source in enumerate(sources, 1)]
    kinds, vary = _listed(options.get("generate")), _varied(options.get("vary"))
    if not kinds and (sizes or vary):
        what = "sizes apply" if sizes else "vary applies"
        raise UsageError(f"{what} to a generated graph: name its kind with generate.")
    for text in kinds:
        subjects += _generated(text, sizes, vary)
    if not subjects:
        raise UsageError("a sweep needs a graph, or a kind of graph to generate.")
    return subjects


def _generated(text: str, sizes: list[Any], vary: dict[str, list[Any]]) -> Iterator[Subject]:
    """One kind of graph at every combination of the sizes and the varied parameters."""
    kind, parameters = _parse_generated(text)
    size_name = KINDS[kind].parameters[0].name
    if sizes and size_name in vary:
        raise UsageError(f"sizes and vary both give the {size_name} of {kind}. Leave out one.")
    name = ",".join(part for part in text.split(",") if _name_and_value(part)[0] not in vary)
    for size, *values in product(sizes or [parameters.get(size_name)], *vary.values()):
        varied = dict(zip(vary, values, strict=True))
        arguments = parameters | {size_name: size} | varied
        recipe(kind, **arguments)
        yield Subject(name, generated={"kind": kind, **arguments}, varied=varied)


def _varied(vary: Any) -> dict[str, list[Any]]:
    """Each parameter's values, from a mapping, or from texts such as "radius=2,4,8"."""
    lists: dict[str, list[Any]] = {}
    if isinstance(vary, Mapping):
        lists = {name: _listed(values) for name, values in vary.items()}
    else:
        for text in _listed(vary):
            name, values = _name_and_value(str(text))
            numbers = [_number(value, text, "radius=2,4,8") for value in values.split(",")]
            lists[name] = _listed([*lists.get(name, ()), *numbers])
    for name in (name for name, values in lists.items() if not values):
        raise UsageError(f"vary has no values for {name}.")
    return lists


def _name_of(source: Any, number: int) -> str:
    if not isinstance(source, str | os.PathLike):
        return f"graph {number}"
    name = os.fspath(source)
    if name == "-":
        raise UsageError("a sweep reads its graph many times, so it cannot use standard input.")
    if not os.path.exists(name) and not glob.glob(name, recursive=True):
        raise InputError(f"{name}: there is no such file.")
    return name


def _parse_generated(text: str) -> tuple[str, dict[str, Any]]:
    """``locally-random,radius=8`` names a kind and its parameters."""
    kind, *settings = (part.strip() for part in str(text).split(","))
    if kind not in KINDS:
        raise UsageError(unknown("kind of graph", kind, KINDS))
    parameters: dict[str, Any] = {}
    for setting in settings:
        name, written = _name_and_value(setting)
        value = _number(written, setting, "locally-random,radius=8")
        if parameters.get(name, value) != value:
            warnings.warn(f"{text} gives {name} twice. Only the last counts.", stacklevel=1)
        parameters[name] = value
    return kind, parameters


def _name_and_value(setting: str) -> tuple[str, str]:
    name, _, value = setting.partition("=")
    return name.strip(), value.strip()


def _number(value: str, setting: str, example: str) -> bool | int | float:
    if (value := value.strip().lower()) in ("true", "false"):
        return value == "true"
    try:
        return int(value) if value.replace("_", "").isdigit() else float(value)
    except ValueError:
        raise UsageError(f'cannot read "{setting}". Write it like {example}.') from None


def _check_plot(path: str | os.PathLike[str] | None) -> None:
    if path is None:
        return
    if not os.fspath(path).lower().endswith(PICTURES):
        raise UsageError(f"{path}: a plot's name must end in one of {', '.join(PICTURES)}.")
    if find_spec("matplotlib") is None:
        raise UsageError("plots need matplotlib. In emgraph's folder, run: pip install '.[plot]'")

"""The points of a sweep, all checked before the first is run."""

import glob
import math
import os
from collections.abc import Iterable, Mapping
from importlib.util import find_spec
from itertools import product
from numbers import Real
from typing import Any, NamedTuple

from emgraph.cycles.query import CycleQuery
from emgraph.errors import InputError, UsageError
from emgraph.external import Model
from emgraph.generators.catalogue import KINDS, recipe
from emgraph.suggestions import unknown
from emgraph.writing import format_of, in_format

ALGORITHMS = {
    "order": "ordering",
    "subgraphs": "subgraphs",
    "cliques": "cliques",
    "cycles-general": "cycles",
    "cycles-degenerate": "cycles",
}
"""Each algorithm's key among a report's bounds."""

PICTURES = (".png", ".svg", ".pdf")


class Subject(NamedTuple):
    """A graph to measure: a ``source`` for ``load``, or else the arguments of ``generate``."""

    name: str
    source: Any = None
    generated: dict[str, Any] | None = None


class Grid(NamedTuple):
    algorithms: list[str]
    subjects: list[Subject]
    models: list[Model]
    epsilons: list[float]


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
    return Grid(algorithms, _subjects(options), _models(options), list(map(float, epsilons)))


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
    if options.get("generate") is None:
        if sizes:
            raise UsageError("sizes apply to a generated graph: name its kind with generate.")
        if not subjects:
            raise UsageError("a sweep needs a graph, or a kind of graph to generate.")
        return subjects
    kind, parameters = _parse_generated(options["generate"])
    size_name = KINDS[kind].parameters[0].name
    for size in sizes or [parameters.get(size_name)]:
        sized: dict[str, Any] = parameters | {size_name: size}
        recipe(kind, **sized)
        subjects.append(Subject(options["generate"], generated={"kind": kind, **sized}))
    return subjects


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
        name, _, value = (part.strip() for part in setting.partition("="))
        try:
            if value in ("true", "false"):
                parameters[name] = value == "true"
            else:
                parameters[name] = int(value) if value.replace("_", "").isdigit() else float(value)
        except ValueError:
            raise UsageError(
                f'cannot read "{setting}". Write a generated graph like locally-random,radius=8.'
            ) from None
    return kind, parameters


def _check_plot(path: str | os.PathLike[str] | None) -> None:
    if path is None:
        return
    if not os.fspath(path).lower().endswith(PICTURES):
        raise UsageError(f"{path}: a plot's name must end in one of {', '.join(PICTURES)}.")
    if find_spec("matplotlib") is None:
        raise UsageError("plots need matplotlib. In emgraph's folder, run: pip install '.[plot]'")

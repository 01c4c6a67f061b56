"""A sweep as a picture: for each algorithm, measured I/Os beside the bound, and their ratio."""

import os
from collections import defaultdict
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.ticker import EngFormatter, NullFormatter

from emgraph.writing import atomic_file

Row = dict[str, Any]

_AXES = {
    "vertices": "vertices",
    "B": "B, items in a block",
    "D": "D, disks",
    "M": "M, items in memory",
    "epsilon": "ε",
}
_TITLES = {
    "order": "Ordering",
    "subgraphs": "H(P,X)",
    "cliques": "Cliques",
    "cycles-general": "Cycles, general",
    "cycles-degenerate": "Cycles, degenerate",
    "components": "Components",
}
_STRIPES = "M/(DB)"
_MARKERS = "osD^v<>p"
_MOST_TICKS = 7


def draw(rows: list[Row], path: str | os.PathLike[str], varied: Sequence[str] = ()) -> None:
    """The parameter with the most values runs along x; the others that vary get a line each.

    ``varied`` names the columns that hold parameters of the generated graphs.
    """
    algorithms = list(dict.fromkeys(row["algorithm"] for row in rows))
    rows = [row for row in rows if row["ratio"] is not None]
    along, apart = roles(rows, varied)
    rows = [row for row in rows if row[along] is not None]
    names = list(dict.fromkeys(_describe(row, apart) for row in rows))
    figure = Figure(figsize=(max(6.0, 3.7 * len(algorithms)), 5.8), layout="constrained")
    panels = figure.subplots(2, len(algorithms), sharex=True, squeeze=False, height_ratios=(2, 1))
    for algorithm, top, bottom in zip(algorithms, *panels, strict=True):
        own = sorted((r for r in rows if r["algorithm"] == algorithm), key=lambda r: r[along])
        series = defaultdict(list)
        for row in own:
            series[names.index(_describe(row, apart))].append(row)
        for index, points in series.items():
            x = [row[along] for row in points]
            top.plot(x, [row["parallel_ios"] or None for row in points], **_look(index))
            top.plot(x, [row["bound"] for row in points], "--", color=_look(index)["color"])
            bottom.plot(x, [row["ratio"] for row in points], **_look(index))
        top.set_title(_TITLES[algorithm] + (f" ({own[0]['theorem']})" if own else ""))
        _dress(top, bottom, along, own)
    panels[0, 0].set_ylabel("parallel I/Os")
    panels[1, 0].set_ylabel("measured / bound")
    keys = [Line2D([], [], **_look(i), label=name or "measured") for i, name in enumerate(names)]
    keys.append(Line2D([], [], linestyle="--", color="grey", label="bound, constants taken as 1"))
    legend = figure.legend(handles=keys, loc="outside lower center", ncols=4, frameon=False)
    for text in legend.get_texts():
        text.set_parse_math(False)
    figure.suptitle(_what_is_fixed(rows, varied), fontsize=10, parse_math=False)
    with atomic_file(path) as file:
        figure.savefig(file, format=Path(path).suffix[1:].lower(), dpi=100)


def roles(rows: list[Row], varied: Sequence[str] = ()) -> tuple[str, list[str]]:
    """The parameter for the x axis, and those needed to tell the lines apart."""

    def count(*names: str) -> int:
        return len({tuple(row[name] for name in names) for row in rows})

    axes = list(dict.fromkeys([*varied, *_AXES]))
    counts = {name: count(name) for name in ("graph", *axes, "sorter")}
    if len({row["M"] / (row["D"] * row["B"]) for row in rows}) == 1:
        counts["M"] = 1  # It only follows B and D.
    if "vertices" not in varied and count("graph", *varied, "vertices") == count("graph", *varied):
        counts["vertices"] = 1  # It only follows the graph.
    along = max(axes, key=counts.__getitem__)
    return along, [name for name, values in counts.items() if name != along and values > 1]


def _what_is_fixed(rows: list[Row], varied: Sequence[str]) -> str:
    rows = [row | {_STRIPES: row["M"] / (row["D"] * row["B"])} for row in rows]
    names = dict.fromkeys(["graph", *varied, *_AXES, _STRIPES])
    fixed = [name for name in names if len({row[name] for row in rows}) == 1]
    return _describe(rows[0], fixed[:-1] if {"M", _STRIPES} <= {*fixed} else fixed) if rows else ""


def _describe(row: Row, names: list[str]) -> str:
    symbols = {"vertices": "n", "epsilon": "ε"}
    return ",  ".join(
        value if isinstance(value, str) else f"{symbols.get(name, name)} = {value:,.12g}"
        for name in names
        if (value := row[name]) is not None
    )


def _look(index: int) -> dict[str, Any]:
    return {"color": f"C{index % 10}", "marker": _MARKERS[index % len(_MARKERS)], "markersize": 5}


def _dress(top: Any, bottom: Any, along: str, rows: list[Row]) -> None:
    if any(row["parallel_ios"] or row["bound"] for row in rows):
        top.set_yscale("log")
    values = sorted({row[along] for row in rows})
    if values and values[0] > 0:
        bottom.set_xscale("log")
        bottom.xaxis.set_minor_formatter(NullFormatter())
        if len(values) <= _MOST_TICKS:
            short = EngFormatter(sep="")
            labels = [short(v) if v >= 1000 and v % 100 == 0 else f"{v:.12g}" for v in values]
            bottom.set_xticks(values, labels)
            bottom.set_xticks([], minor=True)
    bottom.set_xlabel(_AXES.get(along, along))
    bottom.set_ylim(0, 1.2 * max((row["ratio"] for row in rows), default=0) or 1)
    for panel in (top, bottom):
        panel.grid(alpha=0.25)
        panel.spines[["top", "right"]].set_visible(False)

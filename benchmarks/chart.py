"""The README's chart: each tool's time for each job."""

from collections.abc import Mapping
from pathlib import Path

from benchmarks.measuring import Measurement, speed_up

_STYLES = {"emgraph": ("#0072b2", "o"), "igraph": ("#d55e00", "s"), "NetworKit": ("#009e73", "D")}


def draw(jobs: Mapping[str, list[Measurement]], folder: Path) -> None:
    """Each job has the runs of emgraph, igraph and NetworKit, in that order."""
    from matplotlib.figure import Figure

    figure = Figure(figsize=(8.5, 0.42 * len(jobs) + 1.3), layout="constrained")
    axes = figure.subplots()
    for name, (colour, marker) in _STYLES.items():
        axes.plot([], [], marker, color=colour, label=name)
    for row, runs in enumerate(jobs.values()):
        for run, (colour, marker) in zip(runs, _STYLES.values(), strict=True):
            if run.ok or run.status == "timeout":
                axes.plot(run.seconds, row, marker if run.ok else ">", color=colour)
        style = {"ha": "right", "va": "center", "color": _STYLES["emgraph"][0], "weight": "bold"}
        place = runs[0].seconds, row
        axes.annotate(speed_up(*runs), place, (-8, 0), textcoords="offset points", **style)
    if any(run.status == "timeout" for runs in jobs.values() for run in runs):
        axes.plot([], [], ">", color="grey", label="stopped unfinished")
    axes.set_yticks(range(len(jobs)), list(jobs))
    axes.set(xscale="log", xlabel="seconds for the whole process (log scale)")
    axes.set_xlim(left=axes.get_xlim()[0] / 1.8)
    axes.xaxis.set_major_formatter("{x:g}")
    axes.set_ylim(len(jobs) - 0.5, -0.5)
    axes.grid(color="#e5e5e5")
    axes.set_title("Time, and emgraph's speed over the faster peer")
    figure.legend(loc="outside lower center", ncols=4, frameon=False)
    figure.savefig(folder / "speed.png", dpi=110)

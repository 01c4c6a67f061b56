"""What the commands do: check, call the library, and sum up. Each returns the exit status."""

import os
from time import perf_counter
from typing import TYPE_CHECKING, Any

from emgraph.cli.console import Console
from emgraph.cli.stopping import Stopper
from emgraph.errors import UsageError
from emgraph.jobs import checks
from emgraph.jobs.describing import counted, describe_cost, describe_input, describe_result, lines

if TYPE_CHECKING:
    from emgraph.jobs.runner import StepResult

NO_CYCLE = 1


def spelt(name: str) -> str:
    """An option's name on the command line."""
    return f"-{name}" if len(name) == 1 else "--" + name.replace("_", "-")


def query(command: str, options: dict[str, Any], console: Console, stopper: Stopper) -> int:
    """Any command that takes a graph."""
    started, source = perf_counter(), options.pop("source")
    checks.check_options(command, options, spelt)
    checks.check_reading(options, spelt)
    if source == options.get("attributes") == "-":
        raise UsageError("the graph and its attributes cannot both come from standard input.")
    checks.check_distinct(checks.outputs_of(options), [source, options.get("attributes", "-")])
    checks.check_outputs(command, options)
    checks.check_cluster(options)

    from emgraph.graph import load
    from emgraph.jobs.steps import STEPS, load_keywords, write_answer, write_json

    with (
        stopper.watching_pipe(options.get("output", "-") == "-"),
        load(source, progress=console.progress, **load_keywords(options)) as graph,
    ):
        answer = STEPS[command](graph, options)
        report = graph.report()
    console.progress("write", 0, None, "")
    write_answer(answer, options)
    if "report" in options:
        write_json(report, options["report"])
    summary = describe_input(report) | describe_result(answer.summary, report)
    console.note(lines(summary | describe_cost(report, perf_counter() - started)))
    return NO_CYCLE if answer.form == "cycle" and answer.value is None else 0


def generate(kind: str, options: dict[str, Any], console: Console) -> int:
    from emgraph import generators

    started, output = perf_counter(), options.pop("output", None)
    progress = None if output is None and os.isatty(1) else console.progress
    rows = generators.generate(kind, output, progress=progress, **options)
    console.note(f"wrote {counted(rows, 'row')} in {perf_counter() - started:.2f} s")
    return 0


def run(options: dict[str, Any], console: Console, stopper: Stopper) -> int:
    from emgraph.jobs import run_job

    started = perf_counter()
    reports: list[dict[str, Any]] = []

    def on_step(step: "StepResult") -> None:
        if step.report and not reports:
            console.note(lines(describe_input(step.report)))
        reports.extend(filter(None, [step.report]))
        where = f" -> {step.output}" if step.output and step.command != "import" else ""
        when = "finished earlier" if step.skipped else f"{step.seconds:.2f} s"
        console.note(lines({step.name: f"{step.summary or step.command}{where} ({when})"}))

    run_job(options["job"], progress=console.progress, on_step=on_step)
    if reports:
        console.note(lines(describe_cost(reports[-1], perf_counter() - started)))
    return 0


def sweep(options: dict[str, Any], console: Console, stopper: Stopper) -> int:
    from emgraph import sweeping

    started = perf_counter()
    options = {"output": "-"} | options | {"algorithm": options["algorithm"].split(",")}
    checks.check_distinct(checks.outputs_of(options), options.get("graph", ()))
    with stopper.watching_pipe(options["output"] == "-"):
        rows = sweeping.sweep(progress=console.progress, **options)
    console.note(f"{counted(len(rows), 'measurement')} in {perf_counter() - started:.2f} s")
    return 0

"""What the command line does: check, call a command, and sum up. Each returns the exit status."""

import os
import warnings
from collections.abc import Callable, Iterable
from time import perf_counter
from typing import Any

from emgraph import generators
from emgraph.api.loading import load
from emgraph.api.options import Option, picked
from emgraph.cli.console import Console
from emgraph.cli.stopping import CLOSED_PIPE, Stopper
from emgraph.commands import checks
from emgraph.commands.command import Command
from emgraph.commands.describing import describe_cost, describe_input, describe_result, lines
from emgraph.commands.options import READING, RESOURCES, checked, reading_files
from emgraph.errors import UsageError
from emgraph.jobs import runner as job_runner
from emgraph.jobs.file import read_job
from emgraph.jobs.runner import StepResult
from emgraph.quantities import counted
from emgraph.writing.short_results import write_json


def spelt(name: str) -> str:
    """An option's name on the command line."""
    return f"-{name}" if len(name) == 1 else "--" + name.replace("_", "-")


def perform(
    action: Callable[..., int], options: Iterable[Option], values: dict[str, Any], stopper: Stopper
) -> int:
    """Check the parsed ``values``, and hand those that were given to ``action``."""
    known, quiet = {option.name: option for option in options}, values.pop("quiet", False)
    try:
        with Console(quiet).running() as console:
            return action(_given(known, values), console, stopper)
    except BrokenPipeError:  # Click would exit with status 1, which means "no cycle".
        stopper.stop(CLOSED_PIPE)


def _given(known: dict[str, Option], values: dict[str, Any]) -> dict[str, Any]:
    """Click has a tuple for each option that takes a value, with an item for each time it came."""
    given = {}
    for name, value in values.items():
        option = known.get(name)
        unset_flag = value is False and not (option and option.kind == "switch")
        if value is None or value == () or unset_flag:
            continue
        if isinstance(value, tuple):
            value = _combined(name, option.many if option else "", value)
        given[name] = checked(option, value, spelt(name)) if option else value
    return given


def _combined(name: str, many: str, values: tuple[Any, ...]) -> Any:
    """What an option means that was given once or more. No value is dropped in silence."""
    if many == "repeat":
        return values
    if many == "commas":
        return ",".join(values)
    if name == "where" and len(values) > 1:
        return " AND ".join(f"({condition})" for condition in values)
    if len(set(values)) > 1:
        warnings.warn(
            f"{spelt(name)} is given {len(values)} times. Only the last, {values[-1]}, counts.",
            stacklevel=1,
        )
    return values[-1]


def query(command: Command, options: dict[str, Any], console: Console, stopper: Stopper) -> int:
    """Any command that takes a graph."""
    started, source = perf_counter(), options.pop("source")
    checks.check_options(command, options, spelt)
    checks.check_reading(options, spelt)
    inputs = [source, *reading_files(options), *command.files_read(options)]
    if inputs.count("-") > 1:
        raise UsageError("the graph and another input cannot both come from standard input.")
    checks.check_distinct(command.files_written(options), inputs)
    checks.check_outputs(command, options)
    checks.check_cluster(command, options)

    loading = picked(options, *(option.name for option in (*READING, *RESOURCES)))
    loading["_seeking"] = command.seeks(options)
    with (
        stopper.watching_pipe(options.get("output", "-") == "-"),
        load(source, progress=console.observer, **loading) as graph,
    ):
        answer = command.answer(graph, options)
        report = graph.report()
    console.progress("write", 0, None, "")
    command.write_answer(answer, options)
    if "report" in options:
        write_json(report, options["report"])
    summary = describe_input(report) | describe_result(answer.summary + answer.remark, report)
    cost = describe_cost(report, perf_counter() - started, "model" in options)
    console.note(lines(summary | cost))
    # "There is none" holds only of the graph as it was read.
    counts = [(report.get(search) or {}).get("count") for search in ("cycles", "rings")]
    if answer.exit_status == 1 or 0 in counts:
        for warning in report["input"]["warnings"]:
            console.note(lines({"caution": warning}))
    return answer.exit_status


def generate(kind: str, options: dict[str, Any], console: Console) -> int:
    started, output = perf_counter(), options.pop("output", None)
    progress = None if output is None and os.isatty(1) else console.progress
    rows = generators.generate(kind, output, progress=progress, **options)
    console.note(f"wrote {counted(rows, 'row')} in {perf_counter() - started:.2f} s")
    return 0


def run(options: dict[str, Any], console: Console, stopper: Stopper) -> int:
    started = perf_counter()
    reports: list[dict[str, Any]] = []

    def on_step(step: "StepResult") -> None:
        if step.report and not reports:
            console.note(lines(describe_input(step.report)))
        reports.extend(filter(None, [step.report]))
        where = f" -> {step.output}" if step.output and step.command != "import" else ""
        when = "finished earlier" if step.skipped else f"{step.seconds:.2f} s"
        console.note(lines({step.name: f"{step.summary or step.command}{where} ({when})"}))

    job = read_job(options["job"])
    job_runner.run(job, console.observer, on_step)
    if reports:
        cost = describe_cost(reports[-1], perf_counter() - started, "model" in job.resources)
        console.note(lines(cost))
    return 0


def sweep(command: Command, options: dict[str, Any], console: Console, stopper: Stopper) -> int:
    started = perf_counter()
    options["algorithm"] = options["algorithm"].split(",")
    checks.check_distinct(command.files_written(options), command.files_read(options))
    with stopper.watching_pipe(options.get("output", "-") == "-"):
        answer = command.run(progress=console.observer, **options)
    console.note(f"{answer.summary} in {perf_counter() - started:.2f} s")
    return 0

"""Running a checked job: one import and one ordering for all its steps."""

import os
from collections.abc import Callable
from contextlib import ExitStack, closing
from functools import cached_property
from pathlib import Path
from time import perf_counter
from typing import Any, NamedTuple

from emgraph.api.graph import Graph
from emgraph.api.loading import load
from emgraph.api.options import picked
from emgraph.api.query import Answer
from emgraph.commands import checks
from emgraph.commands.options import reading_files
from emgraph.commands.registry import COMMANDS
from emgraph.errors import UsageError
from emgraph.external.machine import Observer
from emgraph.generators import generate
from emgraph.jobs.file import Job, Step
from emgraph.jobs.journal import Journal, stamps
from emgraph.store.durable import key_of
from emgraph.writing.short_results import write_json


class StepResult(NamedTuple):
    """What one step did.

    ``value`` is a count, a histogram as [size, count] pairs, a cycle or None, the dict of ``info``,
    or else the number of rows written. ``report`` covers this run up to the end of the step, and is
    None for a sweep and for a step that was ``skipped`` because an earlier run had finished it.
    """

    name: str
    command: str
    summary: str
    value: Any
    output: str | None
    skipped: bool
    seconds: float
    report: dict[str, Any] | None


def run(
    job: Job, progress: Observer | None, on_step: Callable[[StepResult], None] | None
) -> list[StepResult]:
    """Run the steps in order. The graph is not even read if all of them are finished."""
    results = []
    with ExitStack() as resources:
        journal = resources.enter_context(closing(Journal(job.work_dir)))
        runner = _StepRunner(job, journal, progress, resources)
        for step in job.steps:
            runner.prepare(step)
        for step in job.steps:
            results.append(runner.run(step))
            if on_step is not None:
                on_step(results[-1])
    return results


class _StepRunner:
    def __init__(
        self, job: Job, journal: Journal, progress: Observer | None, resources: ExitStack
    ) -> None:
        self._job, self._journal = job, journal
        self._progress, self._resources = progress, resources
        self._input = [
            stamps([*job.sources, *reading_files(job.reading)]),
            job.generated,
            job.reading,
        ]

    def prepare(self, step: Step) -> None:
        """Make the step's output folders, and check what it needs of the world outside."""
        outputs = step.files_written
        for path in outputs:
            try:
                Path(path).parent.mkdir(parents=True, exist_ok=True)
            except OSError as error:
                raise UsageError(f"cannot make the folder for {path}: {error.strerror}.") from None
        checks.check_outputs(COMMANDS[step.command], step.options)
        if not self._journal.recall(self._key(step), outputs):
            checks.check_cluster(
                COMMANDS[step.command], step.options | {"work_dir": self._job.work_dir}
            )

    def run(self, step: Step) -> StepResult:
        started, options, report = perf_counter(), step.options, None
        key, outputs = self._key(step), step.files_written
        command, recalled = COMMANDS[step.command], self._journal.recall(key, outputs)
        if recalled:
            answer = Answer(*recalled)
        elif not command.takes_graph:
            answer = command.run(**self._with_input(options), progress=self._progress)
        else:
            answer = command.answer(self._graph, options)
            report = self._graph.report()
        if self._progress is not None:
            self._progress("write", 0, None, "")
        if not recalled or "output" not in options:
            command.write_answer(answer, options)
        if report and "report" in options:
            write_json(report, options["report"])
        # A long result that went to standard output cannot be shown again from the journal.
        if not recalled and (answer.form != "written" or "output" in options):
            self._journal.record(key, outputs, answer)
        seconds, output = perf_counter() - started, options.get("output")
        return StepResult(
            step.name,
            step.command,
            answer.summary,
            answer.value,
            output,
            bool(recalled),
            seconds,
            report,
        )

    def _key(self, step: Step) -> str:
        """All that a step's outputs depend on. Only a report and ``info`` show the resources."""
        paths = {option.name for option in COMMANDS[step.command].options if option.kind == "path"}
        options = {name: value for name, value in step.options.items() if name not in paths}
        measured = step.command == "info" or "report" in step.options
        if step.command == "sweep":
            options = picked(self._job.resources, "sorter") | options
        resources = picked(self._job.resources, "memory", "model", "threads", "sorter")
        outputs = [os.path.realpath(path) for path in step.files_written]
        inputs = [self._input, stamps(step.files_read)]
        return key_of(step.command, options, inputs, outputs, measured and resources)

    @cached_property
    def _source(self) -> str | list[str]:
        """The job's input, generated first if it has to be."""
        job = self._job
        if not job.generated:
            return job.sources[0] if len(job.sources) == 1 else job.sources
        path, key = str(job.work_dir / "generated.parquet"), key_of(job.generated)
        if not self._journal.recall(key, [path]):
            generate(output=path, progress=self._progress, **job.generated)
            self._journal.record(key, [path], True)
        return path

    @cached_property
    def _graph(self) -> Graph:
        job = self._job
        keywords: dict[str, Any] = (
            job.reading | job.resources | {"work_dir": job.work_dir / "graph"}
        )
        return self._resources.enter_context(
            load(self._source, progress=self._progress, **keywords)
        )

    def _with_input(self, options: dict[str, Any]) -> dict[str, Any]:
        """A sweep measures the job's input, unless it names a graph of its own."""
        if not picked(options, "graph", "generate"):
            options = options | {"graph": [self._source], "reading": self._job.reading}
        return picked(self._job.resources, "threads", "tmp_dir", "sorter") | options

"""Job files, which run several commands on one input."""

import os
from collections.abc import Callable

from emgraph.jobs.file import read_job
from emgraph.jobs.runner import StepResult, run
from emgraph.progress_bar import Observer, observing

__all__ = ["run_job"]


def run_job(
    path: str | os.PathLike[str],
    *,
    progress: Observer | bool | None = None,
    on_step: Callable[["StepResult"], None] | None = None,
) -> list["StepResult"]:
    """Run the steps of the TOML job file at ``path``, and return a result for each.

    A job that is run again goes on where it stopped, and skips the steps whose options, input and
    output are unchanged. ``on_step`` is called with each result as its step ends, and ``progress``
    is as for ``load``.

    A result has ``name``, ``command``, ``summary``, ``value``, ``output``, ``skipped``, ``seconds``
    and ``report``. Its value is the count, the histogram as pairs, the cycle or None, the dict of
    ``info``, or else the number of rows written. A bad key or value raises UsageError before any
    work starts.

    >>> from pathlib import Path
    >>> _ = Path("path.txt").write_text("1 2\\n2 3\\n")
    >>> job = 'input = "path.txt"\\nstep = [{command = "cliques", output = "cliques.txt"}]'
    >>> _ = Path("job.toml").write_text(job)
    >>> [step.value for step in run_job("job.toml")]
    [2]
    """
    with observing(progress) as observer:
        return run(read_job(path), observer, on_step)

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
    """Run the steps of a TOML job file, and return what each did.

    The whole file is checked before any work starts. A job that is run again goes on where it
    stopped, and skips the steps whose options, input and output are unchanged. ``on_step`` is
    called as each step ends.
    """
    with observing(progress) as observer:
        return run(read_job(path), observer, on_step)

"""The ``emgraph`` command."""

import gc
import os
import sys
import traceback
from collections.abc import Sequence
from contextlib import suppress

import click

from emgraph.cli.console import say, say_interrupted
from emgraph.cli.shortage import require_address_space, shortage_advice
from emgraph.cli.stopping import CLOSED_PIPE, Stopped, Stopper
from emgraph.errors import EmgraphError, InputError, UsageError

BAD_USAGE, FAILED = 2, 3

_ENVIRONMENT = {
    # Idle BLAS threads, and Arrow's own allocator, cost start-up time and resident memory.
    "OPENBLAS_NUM_THREADS": "1",
    "ARROW_DEFAULT_MEMORY_POOL": "system",
}


def main(arguments: Sequence[str] | None = None) -> int:
    """Run one command, and return its exit status."""
    if "numpy" not in sys.modules:
        os.environ.update(_ENVIRONMENT)
    with Stopper(owns_process=arguments is None) as stopper:
        try:
            require_address_space()
            # NumPy must load after the environment is set and the signals are handled.
            from emgraph.cli.parser import emgraph

            if arguments is None:
                gc.freeze()  # The modules live as long as the process, so need no collecting.
            return emgraph.main(arguments, "emgraph", standalone_mode=False, obj=stopper) or 0
        except (Exception, KeyboardInterrupt, Stopped) as error:
            stopper.disarm()
            _drop_unwritten_output()
            if stopper.status is None:
                return _explain(error)
            if stopper.status != CLOSED_PIPE:
                say_interrupted(error)
            return stopper.status


def _explain(error: BaseException) -> int:
    """Say what went wrong, and return the exit status. It is never 1, which means "no cycle"."""
    if isinstance(error, click.exceptions.NoArgsIsHelpError):
        say(error.format_message())
        return BAD_USAGE
    if isinstance(error, click.ClickException):
        context = getattr(error, "ctx", None)
        hint = f"\nSee '{context.command_path} --help'." if context else ""
        say(error.format_message() + hint, "error: ")
        return BAD_USAGE
    if isinstance(error, KeyboardInterrupt | click.Abort):
        say_interrupted(error.__cause__ or error)
        return 130
    if advice := shortage_advice(error):
        say(advice, "error: ")
        return FAILED
    if isinstance(error, EmgraphError | OSError):
        say(str(error), "error: ")
        return BAD_USAGE if isinstance(error, UsageError | InputError) else FAILED
    say("".join(traceback.format_exception(error)).rstrip())
    say("this is a fault in emgraph. Please report it with the lines above.", "error: ")
    return FAILED


def _drop_unwritten_output() -> None:
    """At exit Python flushes standard output, which would block or fail again."""
    if sys.stdout is sys.__stdout__:
        with suppress(OSError), open(os.devnull, "wb") as nowhere:
            os.dup2(nowhere.fileno(), 1)

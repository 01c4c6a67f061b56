"""The ``emgraph`` command as a process of its own, which starts and ends as quickly as it can."""

import atexit
import gc
import os
import sys
from typing import NoReturn


def run() -> NoReturn:
    gc.disable()  # Imports make many objects and no garbage.
    from emgraph.cli import main

    gc.freeze()
    gc.enable()
    status = main()
    atexit.register(_leave, status)
    sys.exit(status)


def _leave(status: int) -> None:
    """End once threads are joined and the other exit functions have run, as Python would.

    What is skipped is the freeing of every module and object, which the system does at once.
    """
    atexit.unregister(_leave)
    atexit._run_exitfuncs()
    try:
        for stream in filter(None, (sys.stdout, sys.stderr)):
            stream.flush()
    except (OSError, ValueError):
        return  # Python tries again, and reports it.
    os._exit(status)


if __name__ == "__main__":
    run()

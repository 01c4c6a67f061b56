"""The ``emgraph`` command as a process of its own, which starts and ends as quickly as it can."""

import atexit
import gc
import os
import sys
from typing import NoReturn


def run() -> NoReturn:
    statuses: list[int] = []
    # Exit functions run in reverse order, so this follows all that the command will register.
    atexit.register(_leave, statuses)
    gc.disable()  # Imports make many objects and no garbage.
    from emgraph.cli import main

    gc.freeze()
    gc.enable()
    statuses.append(main())
    sys.exit(statuses[0])


def _leave(statuses: list[int]) -> None:
    """End without freeing every module and object, which the system does at once."""
    try:
        for stream in filter(None, (sys.stdout, sys.stderr)):
            stream.flush()
    except (OSError, ValueError):
        return  # Python tries again, and reports it.
    if statuses:
        os._exit(statuses[0])


if __name__ == "__main__":
    run()

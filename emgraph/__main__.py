"""The ``emgraph`` command as a process of its own."""

import sys
from typing import NoReturn

from emgraph.cli import main


def run() -> NoReturn:
    sys.exit(main())


if __name__ == "__main__":
    run()

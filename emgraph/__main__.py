"""``python -m emgraph`` is the ``emgraph`` command."""

import sys

from emgraph.cli import main

if __name__ == "__main__":
    sys.exit(main())

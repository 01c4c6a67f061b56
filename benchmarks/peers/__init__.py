"""Programs that do emgraph's jobs with other tools, each in a process of its own."""

import sys

# igraph and NetworKit load matplotlib if it is installed, which is no part of their job.
sys.modules["matplotlib"] = None  # type: ignore[assignment]

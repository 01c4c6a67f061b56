"""Before a forced method starts: refuse if its paths will not fit, and warn if it will be slow."""

import warnings
from math import inf

from emgraph.cycles.degree_profile import DegreeProfile
from emgraph.cycles.paper.algorithms import CyclePlan, mirror_images
from emgraph.cycles.paper.digraph import HIGH, Digraph
from emgraph.cycles.paper.paths import estimate_paths, width_of
from emgraph.cycles.paper.slices import COPIES, require_room
from emgraph.cycles.task import CycleTask
from emgraph.errors import UsageError

PATHS_PER_SECOND = 5e6
LONG_SECONDS = 3600
HOPELESS_SECONDS = 7 * 86_400


def require_room_for_halves(graph: Digraph, plan: CyclePlan) -> int:
    """Estimate the paths that line 9 generates at once, and refuse if they will not fit."""
    with graph.machine.phase("cycles: estimate"):
        wanted = [(image, plan.long) for image in mirror_images(graph, plan)]
        if graph.directed or plan.short.descents:
            wanted.append((graph.reversed(), plan.short))
        paths = max(estimate_paths(image, shape, range(HIGH)) for image, shape in wanted)
    require_room(
        graph.machine,
        COPIES * paths * width_of(plan.long.length),
        f"the {plan.method} method would generate about {paths:,.0f} paths at once. They",
        ", or use --method auto, which takes a slice of them at a time",
    )
    return round(paths)


def announce_if_long(task: CycleTask, profile: DegreeProfile, high_count: int, halves: int) -> bool:
    """Warn if the whole search would take an hour, and tell whether it would.

    A count that would take a week is refused. Any other search may end early, or be of use in part.
    """
    c, witness = task.length, task.mode == "witness"
    sides = 2 if witness and task.query.directed else 1
    paths = halves + sides * profile.paths_through(c, c - c // 2 if witness else c - 1, high_count)
    seconds = paths / PATHS_PER_SECOND
    if seconds < LONG_SECONDS:
        return False
    message = (
        f"the {task.query.method} method would sort about {paths:.0e} paths to "
        f"{'rule out' if witness else 'find all the'} cycles of length {c}, which takes "
        f"{_duration(seconds)} or so{'' if witness else ', and more for each that it finds'}. "
        "Try --method auto, --through, or a shorter length."
    )
    if seconds >= HOPELESS_SECONDS and not task.listing and task.wanted == inf:
        raise UsageError(message)
    warnings.warn(message, RuntimeWarning, stacklevel=2)
    return True


def _duration(seconds: float) -> str:
    for unit, size in (("years", 365 * 86_400), ("days", 86_400), ("hours", 3600)):
        if seconds >= 2 * size:
            return f"{float(f'{seconds / size:.2g}'):,.0f} {unit}"
    return "an hour"

"""The roots of the components, kept in a work directory for a run that was cut short."""

from collections.abc import Callable
from contextlib import suppress

from emgraph.errors import InputError
from emgraph.external import Machine, Run
from emgraph.running.work_dir import WorkDir
from emgraph.store.bundle import Bundle, new_bundle
from emgraph.store.tables import write_sequence


def kept_roots(
    machine: Machine, work: WorkDir | None, strong: bool, find: Callable[[], Run]
) -> tuple[Run, bool]:
    """The roots that ``work`` has, and True; or else those of ``find()``, which it then keeps."""
    if work is None:
        return find(), False
    path = work.entry("components", strong)
    with suppress(InputError), machine.phase("checkpoint"):  # Damaged work is simply done again.
        return Bundle(machine, path).verify().column("vertices", 1), True
    roots = find()
    if work.is_ours:
        with machine.phase("checkpoint"), new_bundle(machine, path) as writer:
            write_sequence(writer, "vertices", ("id", "root"), roots.scan())
    return roots, False

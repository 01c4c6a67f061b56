"""Refusing at once what would not fit: memory for what cannot be streamed, and scratch space."""

from typing import Self

from emgraph.errors import BudgetError
from emgraph.external.model import ITEM_BYTES
from emgraph.reading.request import Request

SCRATCH_PER_VERTEX = 64
"""Bytes for a vertex without edges, as measured: 30 to import it, 65 to list it as a clique."""

_IMPORT_CHUNKS = 16
"""What the importer needs beside a reader."""


class Allowance:
    """Memory for something that a reader holds whole. Beyond a part of the window it is granted."""

    def __init__(self, request: Request, what: str, advice: str = "") -> None:
        self._machine, self._what, self._advice = request.machine, what, advice
        self._grant = self._machine.budget.reserve(0, what)
        self._free = self._machine.window // 4

    def need(self, nbytes: float) -> None:
        """Hold at least so much from now on, or refuse with the budget that would do."""
        items = int(nbytes - self._free) // ITEM_BYTES
        if items > self._grant.items:
            # The labels need room too, and a sixteenth of M is kept for buffers.
            more = items - self._grant.items + items // 4
            try:
                self._machine.require(more, _IMPORT_CHUNKS, self._what)
            except BudgetError as error:
                raise BudgetError(f"{error}\n{self._advice}".strip()) from None
            self._grant.resize(items)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *error: object) -> None:
        self._grant.release()


def check_scratch(request: Request, where: str, vertices: int) -> None:
    """Refuse declared vertices that the scratch disks and the memory cannot take between them."""
    machine = request.machine
    needed = vertices * SCRATCH_PER_VERTEX
    if needed > machine.model.M * ITEM_BYTES and needed > (free := machine.scratch_free()):
        raise BudgetError(
            f"{where}: {vertices:,} vertices are declared. They need about {_spelt(needed)} of "
            f"scratch space, and {_spelt(free)} is free.\nIf that number is right, name a larger "
            "disk with --tmp-dir."
        )


def _spelt(nbytes: int) -> str:
    return f"{nbytes / 1e9:,.1f} GB" if nbytes >= 1e9 else f"{nbytes / 1e6:,.1f} MB"

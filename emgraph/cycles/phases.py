"""Phases for work that is interleaved with its consumer."""

from collections.abc import Generator
from contextlib import closing
from typing import TypeVar

from emgraph.external import Machine

T = TypeVar("T")


def in_phase(
    machine: Machine, name: str, results: Generator[T, None, None]
) -> Generator[T, None, None]:
    """Charge the making of each result to the phase, but not what is then done with it."""
    with closing(results):
        with machine.phase(name):
            result = next(results, None)
        while result is not None:
            yield result
            with machine.ledger.phase(name):
                result = next(results, None)

"""A fixture that watches the large arrays, which are anonymous mappings."""

import mmap
import weakref
from types import SimpleNamespace

import pytest


@pytest.fixture
def mapped_bytes(monkeypatch):
    """``peak`` is the most bytes that have been mapped at once."""
    seen = SimpleNamespace(now=0, peak=0)

    def add(nbytes):
        seen.now += nbytes
        seen.peak = max(seen.peak, seen.now)

    class Watched(mmap.mmap):
        def __init__(self, *arguments, **keywords):
            add(len(self))
            weakref.finalize(self, add, -len(self))

    monkeypatch.setattr(mmap, "mmap", Watched)
    return seen

"""A fixture that watches the large arrays, which are anonymous mappings."""

import mmap
import weakref
from types import SimpleNamespace

import numpy as np
import pytest


@pytest.fixture
def mapped_bytes(monkeypatch):
    """``peak`` is the most bytes mapped at once. A mapping that is never written takes none."""
    seen, alive = SimpleNamespace(peak=0), weakref.WeakSet()

    class Watched(mmap.mmap):
        def __init__(self, *arguments, **keywords):
            alive.add(self)

        def __del__(self):
            written = [each for each in {self, *alive} if np.frombuffer(each, np.uint8).any()]
            seen.peak = max(seen.peak, sum(map(len, written)))

    monkeypatch.setattr(mmap, "mmap", Watched)
    return seen

import pytest

from emgraph.rings import large_windows, stretches, walking


@pytest.fixture(params=["in memory", "small slabs", "pruned"])
def resources(request, monkeypatch):
    if request.param == "small slabs":
        monkeypatch.setattr(walking, "_SLAB_ROOTS", 2)
        monkeypatch.setattr(walking, "_ROOTS_A_PART", 3)
        monkeypatch.setattr(stretches, "_USUAL_ROWS", 30)
        return {"threads": 3}
    if request.param == "pruned":
        monkeypatch.setattr(stretches, "LEAST_ROWS", 24)
        monkeypatch.setattr(large_windows, "_LEAST_CHUNK_ROWS", 9)
        monkeypatch.setattr(large_windows, "_LEAST_TABLE_BYTES", 256)
        return {"model": "M=256,B=16,D=2", "threads": 2}
    return {"threads": 1}

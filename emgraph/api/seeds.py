"""The vertices that a query names: by their labels, or in files."""

from collections.abc import Iterable, Iterator, Sequence
from contextlib import ExitStack, closing
from itertools import chain
from typing import Any

import numpy as np

from emgraph.api.dataset import Dataset
from emgraph.errors import InputError
from emgraph.external import Run, sort
from emgraph.external.budget import allocate, items_of
from emgraph.external.streams import numbered
from emgraph.reading.quoting import shown
from emgraph.reading.vertex_lists import list_paths, listed_labels
from emgraph.store.labels import LabelTable, distinct_labels, present


def spelt_seeds(through: Sequence[object] = (), through_file: object = None) -> str:
    """For a summary: "", " through a", or " through a, b or a vertex of seeds.txt"."""
    names = list(dict.fromkeys(map(str, through)))
    if len(names) > 3:
        names = [f"any of {len(names):,} vertices"]
    names += (f"a vertex of {path}" for path in list_paths(through_file, "through_file"))
    listed = " or ".join(filter(None, [", ".join(names[:-1]), *names[-1:]]))
    return listed and f" through {listed}"


def ids_of(labels: LabelTable, named: Any) -> list[int]:
    """The ids of one label, or of a few."""
    return labels.ids_of(_several(named))


def _several(named: Any) -> Iterable[Any]:
    return [named] if isinstance(named, str | bytes) or not isinstance(named, Iterable) else named


def seeds_of(dataset: Dataset, through: Any = None, through_file: Any = None) -> np.ndarray | None:
    """The distinct ids, ascending, of the labels in ``through`` and of those in some files.

    The result is uint32, and the caller reserves its memory. It is None if neither argument is
    given. Each label of ``through`` must be a vertex. A file is a watch list: its absent labels
    are counted in a warning, and refused only if that leaves no vertex at all.
    """
    if through is None and through_file is None:
        return None
    machine, labels, doubts = dataset.machine, dataset.labels, []
    with machine.phase("labels"), ExitStack() as held:
        found = [held.enter_context(labels.require([] if through is None else _several(through)))]
        for path in list_paths(through_file, "through_file"):
            ids, doubt = _watch_list(labels, path)
            found.append(held.enter_context(ids))
            doubts += [doubt] * bool(doubt)
        with sort(machine, _keys(found), unique=True) as ordered:
            seeds = _in_memory(ordered)
    if doubts and not len(seeds):
        raise InputError(f"{doubts[0]}\nThe file must have one label a line, and no header.")
    for doubt in doubts:
        dataset.warn(doubt)
    return seeds


def _watch_list(labels: LabelTable, path: str) -> tuple[Run, str]:
    """What ``find`` gives for the labels of a file, and a sentence about any that are absent."""
    listed = distinct_labels(labels.run.machine, listed_labels(path))
    with listed.run:
        if not listed.count:
            raise InputError(f"{path} names no vertex. It must have one label a line.")
        ids = labels.find(listed)
        if not (absent := listed.count - sum(map(len, present(ids)))):
            return ids, ""
        example = shown(str(listed.first_absent(ids)))
    if absent == 1:
        return ids, f"{path}: 1 label of {listed.count:,} is not in the graph: {example}."
    return ids, (
        f"{path}: {absent:,} labels of {listed.count:,} are not in the graph, such as {example}."
    )


def _keys(found: list[Run]) -> Iterator[np.ndarray]:
    return (ids.astype(np.uint64) for ids in chain.from_iterable(map(present, found)))


def _in_memory(ids: Run) -> np.ndarray:
    budget = ids.machine.budget
    with budget.reserve(items_of(4 * len(ids)), "the listed vertices"), closing(ids.scan()) as scan:
        seeds = allocate(len(ids), np.uint32)
        for first, chunk in numbered(scan):
            seeds[first : first + len(chunk)] = chunk
    return seeds

"""Representatives of families of paths (Lemma 3), and findDisjoint (Lemma 4)."""

from collections.abc import Iterator
from contextlib import closing
from math import comb

import numpy as np

from emgraph.cycles.paper.paths import Paths, cycles_of, names_in, stored
from emgraph.cycles.paper.representatives_kernel import MAX_WORDS, Tree
from emgraph.external import Machine


def represent(machine: Machine, paths: Paths, q: int) -> Paths:
    """A q-representative of the inner vertices of each family, in one scan.

    Whenever some path of a family avoids q given vertices, so does one of the paths returned.
    """
    p = paths.length - 1
    sets = comb(p + q, p)
    words = min(MAX_WORDS, -(-max(1, sets * p) // 64))
    spare = machine.budget.spare(beside=2 * machine.chunk) // 2
    while words > 1 and (sets + 32) * words > spare:
        words -= 1
    elements = min(64 * words, sets * p, max(spare, p))
    sets = max(1, min(sets, (spare - elements // 2) // words))

    def labels(tree: Tree) -> Iterator[np.ndarray]:
        for records in paths.run.scan():
            names, chosen, done = names_in(records), np.empty(len(records), np.uint8), 0
            while done < len(records):
                done = tree.sift(names, chosen, done)
            yield records.compress(chosen, axis=0)

    with machine.budget.reserve(sets * words + (elements + 1) // 2, "a representative tree"):
        tree = Tree(p, q, np.zeros((sets, words), np.uint64), np.zeros(elements, np.uint32))
        return stored(machine, labels(tree), paths.length)


def find_disjoint(machine: Machine, out: Paths, back: Paths) -> np.ndarray | None:
    """A cycle made of a path from each collection, if any pair of families holds one.

    If A and B are disjoint, then some A' of the first representative avoids B, and some B' of the
    second avoids A'. So only the representatives need to meet, however large the families are.
    """
    with represent(machine, out, back.length - 1) as few_out:
        if back is out:
            return first_cycle(few_out, few_out)
        with represent(machine, back, out.length - 1) as few_back:
            return first_cycle(few_out, few_back)


def first_cycle(out: Paths, back: Paths) -> np.ndarray | None:
    with closing(cycles_of(out, back)) as cycles:
        return next((rows[0] for rows in cycles), None)

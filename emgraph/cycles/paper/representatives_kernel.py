# mypy: disable-error-code="valid-type, name-defined, type-arg, misc"
"""Monien's representative trees, built in one scan of each family.

A node of the tree is known by E, the elements on the edges from the root down to it, and is
labelled with the first set of the family that avoids E. So the list of labels *is* the tree, and
nodes are made only while they are walked. A new set joins the list when it avoids the E of some
node that is still labelled λ. By the skew form of Bollobás's theorem, a list grown in this way
never holds more than C(p + q, p) sets.
"""

import cython
from cython import bint, uint, ulonglong
from cython import int as cint
from cython import longlong as index

MAX_WORDS = 8


@cython.final
@cython.cclass
class Tree:
    """The q-representative of the family of p-sets that is being scanned.

    Each row of ``labels`` is a set, as bits that stand for the entries of ``elements``. A set that
    belongs in the representative but finds no room there is still reported: with too little
    memory the representative is larger than it need be, and never wrong.
    """

    labels: ulonglong[:, ::1]
    elements: uint[::1]
    p: cint
    q: cint
    label_count: cint
    element_count: cint
    words: cint
    family: ulonglong
    steps: index

    def __init__(self, p: int, q: int, labels: ulonglong[:, ::1], elements: uint[::1]) -> None:
        assert labels.shape[1] <= MAX_WORDS and elements.shape[0] <= 64 * labels.shape[1]
        self.p, self.q, self.labels, self.elements = p, q, labels, elements

    def sift(
        self, records: cython.const[uint][:, ::1], chosen: cython.uchar[::1], start: index
    ) -> int:
        """Mark the records that label a node, from ``start`` on; return how far it got.

        The first two columns name a record's family and the next p are its set. A family may
        continue from one call to the next.
        """
        row: index = start
        family: ulonglong
        self.steps = 0
        with cython.nogil:
            while row < records.shape[0] and self.steps < 10_000_000:
                family = cython.cast(ulonglong, records[row, 1]) << 32 | records[row, 0]
                if family != self.family:
                    self.family = family
                    self.label_count = self.element_count = self.words = 0
                chosen[row] = self.offer(cython.address(records[row, 0]) + 2)
                row += 1
        return row

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def offer(self, members: cython.pointer[cython.const[uint]]) -> bint:
        bits = cython.declare(ulonglong[8])
        cut = cython.declare(ulonglong[8])
        strangers = cython.declare(uint[32])
        stranger_count: cint = 0
        i: cint
        at: cint
        for i in range(8):
            bits[i] = cut[i] = 0
        for i in range(self.p):
            at = 0
            while at < self.element_count and self.elements[at] != members[i]:
                at += 1
            self.steps += at + 1
            if at < self.element_count:
                bits[at >> 6] |= cython.cast(ulonglong, 1) << (at & 63)
            else:
                strangers[stranger_count] = members[i]
                stranger_count += 1
        if not self.reaches_lambda(0, cut, bits, self.q):
            return False
        if (
            self.label_count < self.labels.shape[0]
            and self.element_count + stranger_count <= self.elements.shape[0]
        ):
            for i in range(stranger_count):
                at = self.element_count + i
                self.elements[at] = strangers[i]
                bits[at >> 6] |= cython.cast(ulonglong, 1) << (at & 63)
            self.element_count += stranger_count
            self.words = (self.element_count + 63) >> 6
            for i in range(self.labels.shape[1]):
                self.labels[self.label_count, i] = bits[i]
            self.label_count += 1
        return True

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def reaches_lambda(
        self,
        first: cint,
        cut: cython.pointer[ulonglong],
        barred: cython.pointer[ulonglong],
        height: cint,
    ) -> bint:
        """Is there a λ within ``height`` of the node with E = ``cut``, by edges not ``barred``?

        The labels before ``first`` all meet ``cut``. Pairwise disjoint labels need an edge each,
        so more than ``height`` of them settle the matter without a descent.
        """
        packed = cython.declare(ulonglong[8])
        tried = cython.declare(ulonglong[8])
        label: cint = -1
        disjoint: cint = 0
        i: cint
        w: cint
        met: ulonglong
        edges: ulonglong
        shared: ulonglong
        edge: ulonglong
        for w in range(self.words):
            packed[w] = 0
            tried[w] = barred[w]
        self.steps += self.label_count - first
        for i in range(first, self.label_count):
            met = edges = shared = 0
            for w in range(self.words):
                met |= self.labels[i, w] & cut[w]
                edges |= self.labels[i, w] & ~barred[w]
                shared |= self.labels[i, w] & packed[w]
            if met:
                continue
            if label < 0:
                label = i
            if not shared:
                disjoint += 1
                if not edges or disjoint > height:
                    return False
                for w in range(self.words):
                    packed[w] |= self.labels[i, w] & ~barred[w]
        if label < 0:
            return True
        for w in range(self.words):
            edges = self.labels[label, w] & ~barred[w]
            while edges:
                edge = edges & (~edges + 1)
                edges ^= edge
                cut[w] ^= edge
                if self.reaches_lambda(label + 1, cut, tried, height - 1):
                    return True
                cut[w] ^= edge
                tried[w] |= edge  # every E with this element has now been seen
        return False

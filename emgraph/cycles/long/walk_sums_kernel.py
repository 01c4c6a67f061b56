# mypy: ignore-errors
# ruff: noqa: E741
"""The 5-cycles and 6-cycles of a root, counted as closed walks less those that repeat a vertex.

Only the vertices after the root s take part. For each of them, O, F and P count the walks of one,
two and three steps from s to it, and I, B and Q count those back.
μ(v) counts the vertices joined to v both ways, and T(v) the closed walks of three steps at v.

A closed walk is written s a b x e, or s a b x d e. Inclusion and exclusion over the positions that
can coincide gives the cycles, and a comment such as "a = x" says which case a term stands for.
Sums may wrap around modulo 2¹²⁸, since the final count is below that.
"""

import cython
from cython import int as cint
from cython import longlong as index
from cython import uint, ulonglong
from cython.cimports.emgraph.cycles.walking import (
    IN,
    OUT,
    Lists,
    Output,
    data_of,
    flush,
    lists_of,
    output_to,
    spend,
    wide,
)
from cython.cimports.emgraph.intrinsics import prefetch
from cython.cimports.libc.string import memset

# How many walks end at each vertex, and the vertices at which any do, unless they are ``dense``.
Walks = cython.struct(ways=cython.p_uint, ends=cython.p_uint, size=index)

# ROOT_k holds the walks of k steps from and to the root, and NEAR_k those of one of its neighbours.
ROOT_1 = cython.declare(cint, 0)
ROOT_2 = cython.declare(cint, 1)
NEAR_1 = cython.declare(cint, 2)
NEAR_2 = cython.declare(cint, 3)
ROOT_3 = cython.declare(cint, 4)
AHEAD = cython.declare(cint, 6)  # A list is prefetched this many turns before it is read.
DENSE = cython.declare(cint, 32)  # Sweep all vertices once 1 in 32 is two steps from the root.


def work_rows(length: int, directed: bool) -> int:
    return 3 + ((4 if length == 5 else 10) << directed)


@cython.cfunc
@cython.nogil
@cython.exceptval(check=False)
def dot(first: cython.pointer[Walks], second: cython.pointer[Walks]) -> wide:
    total: wide = 0
    i: index
    for i in range(first.size):
        total += cython.cast(ulonglong, first.ways[first.ends[i]]) * second.ways[first.ends[i]]
    return total


@cython.final
@cython.cclass
class WalkSums:
    """``work`` is ``work_rows`` zeroed rows, a column for each vertex and one more. ``splits`` says
    where each list's earlier vertices begin. Roots are cheapest in ascending order.
    """

    held: tuple
    lists: Lists
    output: Output
    splits: cython.p_uint
    all_walks: Walks[10]
    length: cint
    root: uint
    mutual: cython.p_uint  # μ and T, among the vertices from ``passed`` on
    triangles: cython.p_uint
    marks: cython.p_uint
    passed: index
    row_count: index
    base: uint  # A count of NEAR_2 is its excess over this, so raising it clears them all.
    ceiling: ulonglong  # No entry of NEAR_2 is higher.
    dense: cython.bint  # Whether ROOT_3 is swept whole, and so has no list of ends.

    def __init__(self, adjacency, splits, work, length, report):
        self.held = adjacency, splits, work, report
        self.lists, self.output = lists_of(adjacency), output_to(report, None)
        self.splits, self.length = cython.cast(cython.p_uint, data_of(splits)), length
        self.mutual = cython.cast(cython.p_uint, data_of(work[0]))
        self.triangles = cython.cast(cython.p_uint, data_of(work[1]))
        self.marks = cython.cast(cython.p_uint, data_of(work[2]))
        for i in range((len(work) - 3) // 2):
            self.all_walks[i].ways = cython.cast(cython.p_uint, data_of(work[3 + 2 * i]))
            self.all_walks[i].ends = cython.cast(cython.p_uint, data_of(work[4 + 2 * i]))
        self.passed = self.row_count = work.shape[1] - 1

    def search(self, start: index, stop: index) -> None:
        root: index
        with cython.nogil:
            for root in range(start, stop):
                self.root = root
                self.count()
            flush(cython.address(self.output))

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(-1)
    def count(self) -> cint:
        out: cython.pointer[Walks] = self.walks(ROOT_1, OUT)
        back: cython.pointer[Walks] = self.walks(ROOT_1, IN)
        total: wide
        side: cint
        i: index
        a: uint
        self.first_steps(self.root, ROOT_1)
        if not back.size or out.size < 2 - self.lists.shift:
            return spend(cython.address(self.output), 1)
        self.next_steps(ROOT_1, ROOT_2)
        while self.passed > self.root + 1:
            self.passed -= 1
            self.add_vertex(self.passed, 1)
            spend(cython.address(self.output), 1)
        while self.passed <= self.root:
            self.add_vertex(self.passed, -1)
            self.passed += 1
        if self.length == 5:
            total = self.across()
        else:
            self.third_steps()
            total = self.six_at_root()
        for side in range(1 + self.lists.shift):
            for i in range(self.walks(ROOT_1, side).size):
                a = self.walks(ROOT_1, side).ends[i]
                if side == OUT or not out.ways[a]:
                    total += self.five_near(a) if self.length == 5 else self.six_near(a)
                    spend(cython.address(self.output), 1)
        self.output.cycles += total >> (1 - self.lists.shift)  # undirected: once each way round
        return 0

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def five_near(self, v: uint) -> wide:
        """What the walks s a b x e that repeat the root's neighbour v add to the count."""
        entries: cython.p_uint = self.lists.entries
        O: cython.p_uint = self.walks(ROOT_1, OUT).ways
        I: cython.p_uint = self.walks(ROOT_1, IN).ways
        mu: ulonglong = self.mutual[v]
        total: wide = 0
        total -= mu * O[v] * self.walks(ROOT_2, IN).ways[v]  # a = x
        total -= mu * I[v] * self.walks(ROOT_2, OUT).ways[v]  # b = e
        total -= (O[v] & I[v]) * self.triangles[v]  # a = e
        # a = x and b = e: the pairs that are joined both ways, each taken from its later end.
        out: index = v << self.lists.shift
        back: index = out + self.lists.shift
        i: index = self.splits[out]
        j: index = self.splits[back]
        x: uint
        y: uint
        while i < self.lists.starts[out + 1] and j < self.lists.starts[back + 1]:
            x, y = entries[i], entries[j]
            if x <= self.root:
                break
            total += (x == y) * (O[v] * I[x] + O[x] * I[v])
            i += x >= y
            j += y >= x
        return total

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def six_at_root(self) -> wide:
        """The walks s a b x d e, less those with b = d."""
        F: cython.pointer[Walks] = self.walks(ROOT_2, OUT)
        B: cython.p_uint = self.walks(ROOT_2, IN).ways
        P: cython.p_uint = self.walks(ROOT_3, OUT).ways
        Q: cython.p_uint = self.walks(ROOT_3, IN).ways
        total: wide = dot(self.walks(ROOT_3, OUT), self.walks(ROOT_3, IN))
        i: index
        b: uint
        for i in range(self.root, self.row_count if self.dense else 0):
            total += cython.cast(ulonglong, P[i]) * Q[i]
        for i in range(F.size):
            b = F.ends[i]
            total -= cython.cast(wide, cython.cast(ulonglong, F.ways[b]) * B[b]) * self.mutual[b]
        return total

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def six_near(self, v: uint) -> wide:
        """What the walks s a b x d e that repeat the root's neighbour v add to the count."""
        out: cython.pointer[Walks] = self.walks(NEAR_1, OUT)
        I: cython.p_uint = self.walks(ROOT_1, IN).ways
        F: cython.p_uint = self.walks(ROOT_2, OUT).ways
        B: cython.p_uint = self.walks(ROOT_2, IN).ways
        first: uint = self.walks(ROOT_1, OUT).ways[v]
        both: uint = first & I[v]
        mu: wide = self.mutual[v]
        total: wide = 0
        T: wide = self.triangles[v]
        i: index
        w: uint
        self.first_steps(v, NEAR_1)
        if both:
            total -= self.closed_fours()  # a = e
            total += 2 * (mu * mu - mu)  # a = x = e; and b = d too
        if first:
            total -= mu * self.walks(ROOT_3, IN).ways[v] + T * B[v]  # a = x; a = d
        if I[v]:
            total -= mu * self.walks(ROOT_3, OUT).ways[v] + T * F[v]  # x = e; b = e
        for i in range(out.size):
            w = out.ends[i]
            if first & I[w]:
                total += self.two_steps(w, IN, both)  # a = d and b = e
            if self.walks(NEAR_1, IN).ways[w]:
                total += first * B[w]  # a = x and b = d
                total += I[v] * F[w]  # x = e and b = d
                total += both * self.mutual[w]  # a = e and b = d
                if first & I[w]:
                    total += 2 * self.two_steps(w, OUT, both)  # a = x and b = e; a = d and x = e
        return total

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def closed_fours(self) -> wide:
        """The closed walks of four steps at the root's neighbour. This fills NEAR_2."""
        entries: cython.p_uint = self.lists.entries
        starts: cython.p_uint = self.lists.starts
        out: cython.p_uint = self.walks(NEAR_2, OUT).ways
        most: index = max(self.walks(NEAR_1, OUT).size, self.walks(NEAR_1, IN).size)
        root: uint = self.root
        near: cython.pointer[Walks]
        ways: cython.p_uint
        pairs: wide = 0
        steps: index = 0
        some: ulonglong
        side: cint
        i: index
        slot: index
        at: index
        end: index
        x: uint
        before: uint
        if self.ceiling + most >> 32:
            self.ceiling = 0
            for side in range(1 + self.lists.shift):
                memset(self.walks(NEAR_2, side).ways, 0, 4 * self.row_count)
        base: uint = self.ceiling
        self.base, self.ceiling = base, self.ceiling + most
        for side in range(1 + self.lists.shift):
            near, ways = self.walks(NEAR_1, side), self.walks(NEAR_2, side).ways
            pairs = 0  # only those of the last side count
            for i in range(near.size):
                if i + AHEAD < near.size:
                    prefetch(entries + starts[(near.ends[i + AHEAD] << self.lists.shift) + side])
                slot = (near.ends[i] << self.lists.shift) + side
                at, end, some = starts[slot], starts[slot + 1], 0
                while at < end and entries[at] > root:
                    x = entries[at]
                    before = max(ways[x], base)
                    some += max(out[x], base) - base
                    ways[x] = before + 1
                    at += 1
                pairs += some
                steps += at - starts[slot]
        self.output.steps += steps
        return pairs if self.lists.shift else 2 * pairs + steps

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def two_steps(self, w: uint, side: cint, known: cython.bint) -> ulonglong:
        """The walks of two steps between the root's neighbour and w. NEAR_2 has them if known."""
        if known:
            return max(self.walks(NEAR_2, side).ways[w], self.base) - self.base
        near: cython.p_uint = self.walks(NEAR_1, side).ways
        slot: index = (w << self.lists.shift) + 1 - side
        total: ulonglong = 0
        at: index
        for at in range(self.lists.starts[slot], self.lists.starts[slot + 1]):
            total += near[self.lists.entries[at]]
        self.output.steps += self.lists.starts[slot + 1] - self.lists.starts[slot]
        return total

    @cython.cfunc
    @cython.inline
    @cython.nogil
    @cython.exceptval(check=False)
    def walks(self, level: cint, side: cint) -> cython.pointer[Walks]:
        """Undirected walks are the same on both sides."""
        return self.all_walks + (level << self.lists.shift) + (side & self.lists.shift)

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def emptied(self, level: cint, side: cint) -> cython.pointer[Walks]:
        walks: cython.pointer[Walks] = self.walks(level, side)
        i: index
        for i in range(walks.size):
            walks.ways[walks.ends[i]] = 0
        walks.size = 0
        return walks

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def first_steps(self, v: uint, level: cint) -> cython.void:
        side: cint
        for side in range(1 + self.lists.shift):
            self.add_list(self.emptied(level, side), (v << self.lists.shift) + side, 1)

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def next_steps(self, level: cint, next_level: cint) -> cython.void:
        shorter: cython.pointer[Walks]
        longer: cython.pointer[Walks]
        side: cint
        i: index
        v: uint
        for side in range(1 + self.lists.shift):
            shorter, longer = self.walks(level, side), self.emptied(next_level, side)
            for i in range(shorter.size):
                if i + AHEAD < shorter.size:
                    v = shorter.ends[i + AHEAD]
                    prefetch(self.lists.entries + self.lists.starts[(v << self.lists.shift) + side])
                v = shorter.ends[i]
                self.add_list(longer, (v << self.lists.shift) + side, shorter.ways[v])

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def third_steps(self) -> cython.void:
        """Where the walks will reach much of the graph, a sweep costs less than noting the ends."""
        entries: cython.p_uint = self.lists.entries
        starts: cython.p_uint = self.lists.starts
        shorter: cython.pointer[Walks]
        ways: cython.p_uint
        root: uint = self.root
        side: cint
        i: index
        slot: index
        at: index
        end: index
        amount: uint
        w: uint
        x: uint
        y: uint
        z: uint
        for side in range(1 + self.lists.shift if self.dense else 0):
            memset(self.walks(ROOT_3, side).ways, 0, 4 * self.row_count)
        self.dense = DENSE * self.walks(ROOT_2, OUT).size > self.row_count
        if not self.dense:
            self.next_steps(ROOT_2, ROOT_3)
            return
        for side in range(1 + self.lists.shift):
            shorter, ways = self.walks(ROOT_2, side), self.emptied(ROOT_3, side).ways
            for i in range(shorter.size):
                if i + 2 * AHEAD < shorter.size:
                    prefetch(starts + (shorter.ends[i + 2 * AHEAD] << self.lists.shift))
                    slot = (shorter.ends[i + AHEAD] << self.lists.shift) + side
                    prefetch(entries + starts[slot])
                    prefetch(entries + starts[slot] + 16)
                slot = (shorter.ends[i] << self.lists.shift) + side
                at, end, amount = starts[slot], starts[slot + 1], shorter.ways[shorter.ends[i]]
                while at + 4 <= end and entries[at + 3] > root:
                    w, x, y, z = entries[at], entries[at + 1], entries[at + 2], entries[at + 3]
                    ways[w], ways[x], ways[y], ways[z] = (
                        ways[w] + amount,
                        ways[x] + amount,
                        ways[y] + amount,
                        ways[z] + amount,
                    )
                    at += 4
                while at < end and entries[at] > root:
                    ways[entries[at]] += amount
                    at += 1
                self.output.steps += at - starts[slot]

    @cython.cfunc
    @cython.inline
    @cython.nogil
    @cython.exceptval(check=False)
    def add_list(self, walks: cython.pointer[Walks], slot: index, amount: uint) -> cython.void:
        entries: cython.p_uint = self.lists.entries
        ways: cython.p_uint = walks.ways
        ends: cython.p_uint = walks.ends
        size: index = walks.size
        root: uint = self.root
        at: index = self.lists.starts[slot]
        end: index = self.lists.starts[slot + 1]
        before: uint
        x: uint
        while at < end and entries[at] > root:
            x = entries[at]
            before = ways[x]
            ways[x], ends[size] = before + amount, x
            size += before == 0
            at += 1
        walks.size = size
        self.output.steps += at - self.lists.starts[slot]

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def across(self) -> wide:
        """Σ F[b]·B[x] over the arcs b → x, each taken from its later end.

        That end has the lower degree, and few neighbours before it.
        """
        entries: cython.p_uint = self.lists.entries
        root: uint = self.root
        near: cython.pointer[Walks]
        far: cython.p_uint
        total: wide = 0
        some: ulonglong
        side: cint
        k: cint
        i: index
        slot: index
        at: index
        end: index
        for side in range(1 + self.lists.shift):
            near, far = self.walks(ROOT_2, side), self.walks(ROOT_2, 1 - side).ways
            for i in range(near.size):
                if i + 2 * AHEAD < near.size:
                    slot = (near.ends[i + 2 * AHEAD] << self.lists.shift) + side
                    prefetch(self.splits + slot)
                    prefetch(self.lists.starts + slot)
                    slot = (near.ends[i + AHEAD] << self.lists.shift) + side
                    prefetch(entries + self.splits[slot])
                    prefetch(entries + self.splits[slot] + 16)
                slot = (near.ends[i] << self.lists.shift) + side
                at, end, some = self.splits[slot], self.lists.starts[slot + 1], 0
                # No walk ends at the root or before it, so a few such entries may be read.
                while at + 4 <= end and entries[at] > root:
                    some += cython.cast(ulonglong, far[entries[at]]) + far[entries[at + 1]]
                    some += cython.cast(ulonglong, far[entries[at + 2]]) + far[entries[at + 3]]
                    at += 4
                for k in range(3):
                    some += far[entries[at + k if at + k < end else 0]] * (at + k < end)
                total += cython.cast(wide, some) * near.ways[near.ends[i]]
            self.output.steps += 8 * near.size
        return total << (1 - self.lists.shift)

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def add_vertex(self, v: index, amount: cint) -> cython.void:
        """Add to μ and T, or take from them, the closed walks on v and the vertices after it.

        T is at most the number of arcs. Bit 0 of a mark is an arc from v, and bit 1 an arc to it.
        """
        entries: cython.p_uint = self.lists.entries
        marks: cython.p_uint = self.marks
        shift: cint = self.lists.shift
        side: cint
        at: index
        inner: index
        slot: index
        b: uint
        closes: uint
        found: uint
        for side in range(1 + shift):
            for at in range(
                self.lists.starts[(v << shift) + side], self.splits[(v << shift) + side]
            ):
                marks[entries[at]] |= 1 << side if shift else 3
        for side in range(1 + shift):
            for at in range(
                self.lists.starts[(v << shift) + side], self.splits[(v << shift) + side]
            ):
                b, found = entries[at], 0
                if side == OUT and marks[b] == 3:
                    self.mutual[b] += amount
                    self.mutual[v] += amount
                slot = (b << shift) + side
                inner = self.splits[slot]
                while inner < self.lists.starts[slot + 1] and entries[inner] > v:
                    closes = (marks[entries[inner]] >> (1 - side) & 1) * amount << (1 - shift)
                    self.triangles[entries[inner]] += closes
                    found += closes
                    inner += 1
                self.triangles[b] += found
                self.triangles[v] += found
        for at in range(self.lists.starts[v << shift], self.lists.starts[(v + 1) << shift]):
            marks[entries[at]] = 0

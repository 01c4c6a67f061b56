# mypy: ignore-errors
"""Branch and bound for the largest cliques of each root, on bit sets.

A node has a clique R and candidates P, and wants a clique of at least FLOOR vertices. It branches
only on the candidates that ``colouring_kernel`` cannot rule out. A node with many branches first
copies P into a subgraph of its own, cut to its core and in a better order (``renumbering_kernel``).

There is no set X, because a clique that is not maximal is beaten by a larger one in the end. A
*tie* is a clique of the largest size so far. FLOOR is that size until there are enough ties, and
then one more.
"""

import cython
from cython import double, longlong
from cython import int as cint
from cython.cimports.emgraph.cliques.maximum.colouring_kernel import choose_branches
from cython.cimports.emgraph.cliques.maximum.local_search_kernel import local_search
from cython.cimports.emgraph.cliques.maximum.renumbering_kernel import induce, peel
from cython.cimports.emgraph.cliques.state import (
    FLOOR,
    HEAVY,
    RECORD,
    STOP,
    SUBTREES,
    Search,
    Subgraph,
    atomic_get,
    atomic_raise,
    atomic_replace,
    count,
    word,
    word_of,
)
from cython.cimports.emgraph.cliques.subgraphs.worker_kernel import (
    Worker,
    claim_subtree,
    fill_matrix,
    list_clique,
    set_range,
)
from cython.cimports.emgraph.intrinsics import leading_zeros, popcount, trailing_zeros
from cython.cimports.libc.string import memcpy, memset

State = cython.typedef(cython.pointer[Search])
Bits = cython.typedef(cython.pointer[word])
Graph = cython.typedef(cython.pointer[Subgraph])

ONE = cython.declare(cython.const[word], 1)

# A node is renumbered if it has the first number of branches and its rows would get shorter, or if
# it has the second.
BRANCHES_TO_SHORTEN = cython.declare(cython.const[cint], 14)
BRANCHES_TO_REORDER = cython.declare(cython.const[cint], 28)


@cython.final
@cython.cclass
class Solver(Worker):
    """One thread's search. Of each size it counts ties up to ``most_ties``, or until they have
    ``most_counted`` vertices in all. It lists the first, and those within ``most_listed`` vertices.
    """

    most_ties: word
    most_counted: word
    most_listed: word
    moves: longlong
    attribute: cint  # the column of the attribute whose holders are being searched
    workspace: Bits
    end: Bits

    def __init__(
        self, shared, number, query, first_attribute, most_ties, most_counted, most_listed
    ):
        Worker.__init__(self, shared, number, query, first_attribute)
        self.most_ties, self.most_counted, self.most_listed = most_ties, most_counted, most_listed

    def search(self, batch, workspace: word[::1], moves: longlong = 0):
        """Take roots until none is left. With ``moves``, a local search replaces the exact one.

        ``workspace`` has the batch's ``thread_items``, and half a word for each vertex of its R.
        """
        self.workspace, self.moves = cython.address(workspace[0]), moves
        self.end = self.workspace + len(workspace)
        self.run(batch, batch.roots)

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def visit(self, root: longlong) -> cython.void:
        s: State = cython.address(self.s)
        if not self.load(root) or not has_edges_for(s, s.first_floor - s.prefix_size):
            return
        w: longlong = (s.columns + 63) >> 6
        s.p_words = s.x_words = w
        s.clique = cython.cast(cython.p_int, self.workspace)
        s.common = self.workspace + (s.prefix_size + s.vertex_columns + 1) // 2
        s.matrix = s.common + w
        fill_matrix(s, 0)
        v: longlong
        for v in range(s.vertex_columns):
            s.matrix[v * w + (v >> 6)] |= ONE << (v & 63)
        P: Bits = s.matrix + s.columns * w
        if not s.attributed:
            memset(P, 0, 8 * w)
            set_range(P, 0, s.columns)
            self.solve(P)
        for v in range(s.vertex_columns, s.columns):
            self.attribute = v
            memcpy(P, s.matrix + v * w, 8 * w)
            if not atomic_get(s.shared + STOP) and not held_with_earlier(s, P, v):
                self.solve(P)

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def solve(self, P: Bits) -> cython.void:
        s: State = cython.address(self.s)
        graph = cython.declare(Subgraph, Subgraph(s.matrix, s.p_words, cython.NULL))
        if self.moves:
            moves: longlong = self.moves // max(1, s.columns - s.vertex_columns)
            self.report(local_search(s, P, moves, P + s.p_words))
        else:
            p: cint = count(P, s.p_words)
            self.expand(cython.address(graph), P, p, s.prefix_size, 1 if s.slot else 0, False)

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def expand(
        self, graph: Graph, P: Bits, p: cint, size: cint, fan: double, fresh: cython.bint
    ) -> cython.void:
        """Visit a node, with ``p`` vertices in P and ``size`` in R. The workspace after P is free.

        ``fan`` is the product of the branchings above, or 0 in a subtree that this thread has to
        itself. ``fresh`` says that ``graph`` was made for this very node.
        """
        s: State = cython.address(self.s)
        w: longlong = graph.words
        if fan and (p <= HEAVY or fan >= SUBTREES):
            if not claim_subtree(s):
                return
            fan = 0
        # Threads that share a root must see the same top of its tree, so there the floor is fixed.
        wanted: cint = (s.first_floor if fan else atomic_get(s.shared + FLOOR)) - size
        if p < wanted or atomic_get(s.shared + STOP):
            return
        if p == 0:
            self.report(size)
            return
        branches: Bits = P + w
        child: Bits = branches + w
        b: cint = choose_branches(graph.rows, w, P, max(0, wanted - 1), branches, child)
        if b == 0:
            return
        many: cint = BRANCHES_TO_SHORTEN if p <= 64 * (w - 1) else BRANCHES_TO_REORDER
        renumbering: cython.bint = p > HEAVY and not fresh and (b >= many or not graph.columns)
        if renumbering and self.renumber(graph, P, size, wanted, fan):
            return
        i: longlong
        j: longlong
        for i in range(w - 1, -1, -1):
            rest: word = branches[i]
            while rest:
                v: longlong = 64 * i + 63 - leading_zeros(rest)
                rest ^= ONE << (v & 63)
                P[i] ^= ONE << (v & 63)
                p = 0
                for j in range(w):
                    child[j] = P[j] & graph.rows[v * w + j]
                    p += popcount(child[j])
                s.clique[size] = column_of(graph, v)
                if p + 1 < wanted:
                    continue
                if p <= 1 and not fan:
                    if p:
                        s.clique[size + 1] = column_of(graph, first_of(child))
                    self.report(size + 1 + p)
                else:
                    self.expand(graph, child, p, size + 1, fan * b, False)

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def renumber(self, graph: Graph, P: Bits, size: cint, wanted: cint, fan: double) -> cython.bint:
        """Search the node in a subgraph of its own. Returns False if there is no room for one."""
        s: State = cython.address(self.s)
        w: longlong = graph.words
        p: longlong = count(P, w)
        words: longlong = (p + 63) >> 6
        order: cython.p_int = cython.cast(cython.p_int, P + w)
        rows: Bits = P + w + (p + 1) // 2
        if rows + p * words + max(34 * w, (p + 2) * (2 * words + 1)) > self.end:
            return False
        core: cint = peel(graph, P, wanted, order, rows)
        if not core:
            return True
        # A vertex that is adjacent to all the others is in every maximal clique of P.
        i: longlong
        j: longlong
        p = 0
        for i in range(core):
            v: longlong = order[i]
            missing: word = 0
            for j in range(w):
                missing |= P[j] & ~graph.rows[v * w + j]
            if missing:
                order[p] = v
                p += 1
            else:
                P[v >> 6] ^= ONE << (v & 63)
                s.clique[size] = column_of(graph, v)
                size += 1
        induced = cython.declare(Subgraph, Subgraph(rows, (p + 63) >> 6, order))
        everyone: Bits = rows + p * induced.words
        induce(graph, P, p, cython.address(induced), cython.cast(cython.p_int, everyone))
        memset(everyone, 0, 8 * induced.words)
        set_range(everyone, 0, p)
        self.expand(cython.address(induced), everyone, p, size, fan, True)
        return True

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def report(self, size: cint) -> cython.void:
        """Count R if it is still wanted. With attributes, only under the first that it shares."""
        s: State = cython.address(self.s)
        if size < cython.cast(cint, atomic_get(s.shared + FLOOR)):
            return
        if s.attributed and first_shared(s, size) != self.attribute and not self.moves:
            return
        least: word = cython.cast(word, size) << 32
        while True:
            record: word = atomic_get(s.shared + RECORD)
            if record >> 32 > cython.cast(word, size):
                return
            if atomic_replace(s.shared + RECORD, record, max(record, least) + 1):
                break
        ties: word = max(record, least) + 1 - least
        enough: cython.bint = ties >= self.most_ties or ties * size >= self.most_counted
        atomic_raise(s.shared + FLOOR, size + enough)
        if ties == 1 or ties * size <= self.most_listed:
            list_clique(s, size)
        if ties == 1:  # A new record is passed on at once, in case the search is interrupted.
            with cython.gil:
                self.flush()


@cython.cfunc
@cython.inline
@cython.nogil
@cython.exceptval(check=False)
def column_of(graph: Graph, v: longlong) -> cint:
    return graph.columns[v] if graph.columns else v


@cython.cfunc
@cython.inline
@cython.nogil
@cython.exceptval(check=False)
def first_of(bits: Bits) -> longlong:
    """The least member of a set that is not empty."""
    i: longlong = 0
    while not bits[i]:
        i += 1
    return 64 * i + trailing_zeros(bits[i])


@cython.cfunc
@cython.inline
@cython.nogil
@cython.exceptval(check=False)
def has_edges_for(s: State, wanted: longlong) -> cython.bint:
    """Whether the root in hand has as many vertices and edges as a clique of that size has."""
    if s.vertex_columns < wanted:
        return False
    missing: longlong = wanted * (wanted - 1) // 2 if wanted > 0 else 0
    i: longlong = 0
    while missing > 0 and 8 * i < s.vertex_columns * s.stride:
        missing -= popcount(word_of(s.rows, i))  # Any bits of the next root only loosen the test.
        i += 1
    return missing <= 0


@cython.cfunc
@cython.nogil
@cython.exceptval(check=False)
def first_shared(s: State, size: cint) -> cint:
    """Set ``s.common`` to the attributes that R shares, and return the column of the first."""
    w: longlong = s.p_words
    i: longlong
    k: longlong
    memset(s.common, 0, 8 * w)
    set_range(s.common, s.vertex_columns, s.columns)
    for k in range(s.prefix_size, size):
        for i in range(s.vertex_columns >> 6, w):
            s.common[i] &= s.matrix[s.clique[k] * w + i]
    return first_of(s.common)


@cython.cfunc
@cython.nogil
@cython.exceptval(check=False)
def held_with_earlier(s: State, holders: Bits, attribute: cint) -> cython.bint:
    """Whether all the holders of an attribute share an earlier one, and so have been searched."""
    size: cint = s.prefix_size
    i: longlong
    for i in range(s.p_words):
        rest: word = holders[i]
        while rest:
            s.clique[size] = 64 * i + trailing_zeros(rest)
            size += 1
            rest &= rest - 1
    return first_shared(s, size) < attribute

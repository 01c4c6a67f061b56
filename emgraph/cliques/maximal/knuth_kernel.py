# mypy: ignore-errors
"""Knuth's estimate of a search tree: follow a random path, and divide by its probability.

A path ends where P is small, and what lies below is searched in full. Branches that keep more of P
are taken far more often, by the eighth power of what they keep, since they hold most of the tree.
Lower powers mostly miss the largest subtrees, and so mostly underestimate.
"""

import cython
from cython import double, longlong
from cython import int as cint
from cython.cimports.emgraph.cliques.maximal.wide_kernel import (
    add_all,
    choose_branches,
    descend,
    exclude,
    restrict,
)
from cython.cimports.emgraph.cliques.state import (
    COUNT,
    HEAVY,
    NODE_STEPS,
    SAMPLE,
    STOP,
    Search,
    atomic_get,
    count,
    word,
)
from cython.cimports.emgraph.intrinsics import popcount, trailing_zeros
from cython.cimports.libc.string import memcpy, memset

State = cython.typedef(cython.pointer[Search])
Bits = cython.typedef(cython.pointer[word])

ONE = cython.declare(cython.const[word], 1)
MULTIPLIER = cython.declare(cython.const[word], 6364136223846793005)  # Knuth's, for MMIX
MOST_WEIGHT = cython.declare(cython.const[double], 1e250)  # so that no sum overflows


@cython.cfunc
@cython.nogil
@cython.exceptval(check=False)
def sample(s: State, root: Bits) -> cython.void:
    """Set ``s.work``, ``s.cliques`` and ``s.members`` to their means over some random paths."""
    items: longlong = 3 * s.p_words + s.x_words
    histogram: Bits = s.histogram
    began: double = steps(s)
    paths: double = 0
    s.mode = COUNT
    while not atomic_get(s.shared + STOP):
        memcpy(root + items, root, 8 * items)
        follow_path(s, root + items)
        paths += 1
        enough: double = min(s.most_steps, s.sampled_share * s.work / paths)
        if s.split < 0 or (paths >= s.least_paths and steps(s) - began >= enough):
            s.work, s.cliques, s.members = s.work / paths, s.cliques / paths, s.members / paths
            break
    s.mode, s.histogram = SAMPLE, histogram


@cython.cfunc
@cython.nogil
@cython.exceptval(check=False)
def follow_path(s: State, P: Bits) -> cython.void:
    w: longlong = s.p_words
    size: cint = s.size
    weight: double = 1
    before: double = steps(s)
    while count(P, w) > HEAVY:
        s.nodes += 1
        wanted: longlong = s.floor - size
        share: double = 1
        if size >= s.ceiling:
            share = 0
        elif choose_branches(s, P, count(P, w), wanted, not s.attributed):
            size = add_all(s, P, P, size)
        else:
            share = take_branch(s, P)
            size += 1
        s.work += weight * (steps(s) - before)
        if share == 0:
            return
        weight, before = min(weight / share, MOST_WEIGHT), steps(s)
    memset(s.sizes, 0, cython.sizeof(s.sizes))
    s.histogram = cython.address(s.sizes[0]) - size
    descend(s, P, size, 0)
    s.work += weight * (steps(s) - before)
    add_sizes(s, size, weight)


@cython.cfunc
@cython.nogil
@cython.exceptval(check=False)
def take_branch(s: State, P: Bits) -> double:
    """Turn the node into a random child. Returns that child's probability, or 0 if it has none."""
    w: longlong = s.p_words
    branches: Bits = P + 2 * w
    total: double = 0
    odds: double = 0
    chosen: longlong = -1
    v: longlong
    i: longlong
    k: longlong
    for i in range(w):
        rest: word = branches[i]
        while rest:
            v = 64 * i + trailing_zeros(rest)
            kept: longlong = 1
            for k in range(w):  # the branches before v will have left P
                gone: word = branches[k] if k < i else branches[i] & ~rest if k == i else 0
                kept += popcount(P[k] & ~gone & s.matrix[v * s.x_words + k])
            rest &= rest - 1
            own: double = cython.cast(double, kept * kept) * (kept * kept)
            own *= own
            total += own
            s.random = s.random * MULTIPLIER + 1
            if (s.random >> 32) * total < own * 4294967296.0:
                chosen, odds = v, own
            if s.split < 0:
                s.split = v
    if chosen < 0:
        return 0
    for i in range((chosen >> 6) + 1):
        rest = branches[i] if i < chosen >> 6 else branches[i] & ((ONE << (chosen & 63)) - 1)
        while rest:
            exclude(s, P, 64 * i + trailing_zeros(rest))
            rest &= rest - 1
    restrict(s, P, chosen, P)
    return odds / total


@cython.cfunc
@cython.nogil
@cython.exceptval(check=False)
def add_sizes(s: State, size: cint, weight: double) -> cython.void:
    """Add the wanted cliques in ``s.sizes``, which were counted below an R of ``size``."""
    k: cint
    for k in range(max(size, s.floor), min(size + HEAVY, s.ceiling) + 1):
        s.cliques += weight * s.sizes[k - size]
        s.members += weight * s.sizes[k - size] * k


@cython.cfunc
@cython.inline
@cython.nogil
@cython.exceptval(check=False)
def steps(s: State) -> double:
    return NODE_STEPS * s.nodes + s.steps

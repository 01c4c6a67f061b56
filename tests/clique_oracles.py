"""Graphs on 0 … n − 1, and their maximal cliques found without emgraph."""

import random
from collections import Counter
from itertools import combinations

import networkx as nx


def by_networkx(graph):
    return sorted(tuple(sorted(clique)) for clique in nx.find_cliques(graph))


def by_brute_force(graph, attributes=None):
    """Try every subset. With attributes, each clique is paired with those that it shares."""

    def shared(members):
        return set.intersection(*(set(attributes.get(v, ())) for v in members))

    good = {
        frozenset(members)
        for size in range(1, len(graph) + 1)
        for members in combinations(graph, size)
        if all(graph.has_edge(u, v) for u, v in combinations(members, 2))
        and (attributes is None or shared(members))
    }
    maximal = [c for c in good if not any(c | {v} in good for v in graph if v not in c)]
    if attributes is None:
        return sorted(tuple(sorted(c)) for c in maximal)
    return sorted((tuple(sorted(c)), tuple(sorted(shared(c)))) for c in maximal)


def by_induced_subgraphs(graph, attributes):
    """Search the holders of each attribute, and keep the cliques that no vertex can join."""
    found = set()
    for attribute in set().union(*attributes.values()):
        holders = [v for v, held in attributes.items() if attribute in held]
        for clique in by_networkx(graph.subgraph(holders)):
            shared = set.intersection(*(set(attributes[v]) for v in clique))
            around = set.intersection(*(set(graph[v]) for v in clique))
            if not any(shared.intersection(attributes.get(v, ())) for v in around):
                found.add((clique, tuple(sorted(shared))))
    return sorted(found)


def histogram(cliques):
    return dict(Counter(map(len, cliques)))


def random_attributes(graph, count, share, seed):
    rng = random.Random(seed)
    return {v: [a for a in range(count) if rng.random() < share] for v in graph}


def moon_moser(n):
    return nx.complete_multipartite_graph(*[3] * (n // 3))


def with_hubs(core, leaves, seed):
    """A dense core, and many vertices that each see a few of its members."""
    rng = random.Random(seed)
    graph = nx.gnp_random_graph(core, 0.7, seed)
    for leaf in range(core, core + leaves):
        graph.add_edges_from((leaf, v) for v in rng.sample(range(core), rng.randint(1, 4)))
    return graph


def nearly_complete(n, missing, seed):
    graph = nx.complete_graph(n)
    graph.remove_edges_from(random.Random(seed).sample(list(graph.edges), missing))
    return graph

import networkx as nx
import pytest

from emgraph.cliques.maximal.bron_kerbosch import maximal_cliques


@pytest.mark.parametrize("model", [None, (256, 8, 2)])
@pytest.mark.parametrize(("n", "p"), [(24, 0.7), (90, 0.2), (150, 0.02)])
def test_each_root_has_the_cliques_of_the_plain_version(subject, n, p, model):
    network = nx.gnp_random_graph(n, p, seed=n)
    graph, everything = subject(network, model), []
    neighbours = {graph.ranks[v]: {graph.ranks[u] for u in network[v]} for v in network}
    for root in range(n):
        cliques = maximal_cliques(neighbours, root)
        plain = sorted(tuple(sorted(graph.order[rank] for rank in clique)) for clique in cliques)
        assert graph.cliques(start=root, stop=root + 1) == plain
        everything += plain
    assert sorted(everything) == sorted(tuple(sorted(c)) for c in nx.find_cliques(network))

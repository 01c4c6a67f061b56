import networkx as nx
import pytest
from clique_oracles import by_networkx, nearly_complete, with_hubs

from emgraph.cliques.subgraphs.construction import forecast
from emgraph.errors import BudgetError

TINY = (256, 8, 2)


def blocks(graph, **options):
    before = graph.machine.io
    tally = graph.tally(**options)
    io = graph.machine.io - before
    return io.blocks_read + io.blocks_written, tally


@pytest.mark.parametrize("construction", ["scan", "sort"])
def test_two_hubs_with_many_common_neighbours(subject, construction):
    graph = nx.complete_multipartite_graph(1, 1, 3000)
    graph = subject(graph, (512, 16, 2))
    assert graph.cliques(construction=construction) == [(0, 1, v) for v in range(2, 3002)]
    assert graph.last.hubs == 1


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(2))
def test_hubs_recur_on_disk(subject, seed):
    hubs = with_hubs(10, 2500, seed)
    graph = subject(hubs, TINY)
    assert graph.cliques() == by_networkx(hubs)
    assert graph.last.hubs >= 3


@pytest.mark.slow
def test_the_rows_of_p_need_not_fit_either(subject):
    dense = nearly_complete(140, 4, 3)
    graph = subject(dense, (1024, 32, 2))
    assert graph.cliques() == by_networkx(dense)
    assert 5 < graph.last.hubs < 25  # most roots are dominated
    assert graph.last.nodes < 300  # and the rest take all but a few vertices in one step
    assert graph.cliques(pivot="threshold:0") == by_networkx(dense)
    assert graph.last.hubs > 50


@pytest.mark.slow
def test_too_long_a_list_is_refused_with_a_model_that_would_do(subject):
    complete = nx.complete_graph(100)
    with pytest.raises(BudgetError, match="99 later neighbours") as refusal:
        subject(complete, TINY, order="input").tally()
    enough = int(str(refusal.value).split()[-1].rstrip("."))
    assert subject(complete, (enough, 8, 2), order="input").tally().histogram == {100: 1}
    with pytest.raises(BudgetError):
        subject(complete, (enough - 1, 8, 2), order="input").tally()


@pytest.mark.parametrize("construction", ["scan", "sort"])
def test_counts_do_not_depend_on_threads(subject, construction):
    graph = nx.disjoint_union(with_hubs(8, 900, 4), nx.gnp_random_graph(60, 0.6, 4))
    results = []
    for threads in (1, 4):
        searched = subject(graph, (2048, 32, 2), threads)
        results.append(blocks(searched, construction=construction))
        phases = searched.machine.ledger.phases
        results.append([(phases[p].io, phases[p].peak_items) for p in ("subgraphs", "search")])
    assert results[:2] == results[2:]


@pytest.mark.slow
def test_routing_stays_near_linear_where_scanning_is_quadratic(subject):
    def cost(n, construction):
        graph = subject(nx.circulant_graph(n, [1, 2, 7]), (2048, 16, 1), order="degree")
        moved, tally = blocks(graph, construction=construction)
        assert tally.histogram == {2: n, 3: n}
        return moved / n, tally.construction

    routed, _ = cost(2000, "sort")
    assert cost(8000, "scan")[0] > 3 * cost(1000, "scan")[0]
    chosen, construction = cost(16_000, "auto")
    assert construction == "sort"
    assert chosen < 1.5 * routed
    assert cost(300, "auto")[1] == "scan"


@pytest.mark.parametrize("options", [{}, {"construction": "sort"}, {"containing": [0], "tail": 5}])
def test_an_abandoned_search_leaves_no_runs(subject, all_hubs, tmp_path, options):
    graph = subject(with_hubs(8, 25, 5), TINY)
    graph.machine.budget.reserve(256, "evicting every run").release()
    files = {path for path in tmp_path.rglob("*") if path.is_file()}
    total = sum(1 for _ in graph.steps(**options))
    for taken in (1, total // 2, total - 3):
        steps = graph.steps(**options)
        for _ in range(taken):
            next(steps)
        steps.close()
        assert graph.machine.budget.held == 0
        assert {path for path in tmp_path.rglob("*") if path.is_file()} == files


@pytest.mark.slow
@pytest.mark.parametrize("n, construction", [(10, "scan"), (400, "scan"), (9000, "sort")])
def test_the_forecast_is_close_to_the_run(subject, n, construction):
    graph = subject(nx.random_regular_graph(6, n, 1), (1024, 16, 1), order="degree")
    expected = forecast(graph.oriented)
    moved, tally = blocks(graph)
    assert expected[:3] == (tally.batches, tally.hubs, construction)
    assert tally.construction == construction
    assert expected.items_moved / 2 <= 16 * moved <= 2 * expected.items_moved


@pytest.mark.slow
def test_routing_when_not_even_the_batch_boundaries_fit(subject):
    ring = nx.circulant_graph(1500, [1, 2, 7])
    graph = subject(ring, (256, 4, 2), order="degree")
    found = graph.cliques(construction="sort", stop=100)
    found += graph.cliques(construction="sort", start=100, stop=1400)
    assert graph.last.batches > 2 * graph.machine.chunk
    found += graph.cliques(construction="sort", start=1400)
    assert sorted(found) == by_networkx(ring)

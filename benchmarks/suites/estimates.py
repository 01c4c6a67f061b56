"""``cliques --estimate`` beside the true figures, on the public graphs with over 10,000 cliques."""

import csv
from collections.abc import Iterator

import emgraph
from benchmarks.bench import Bench, Table

FEWEST_CLIQUES = 10_000


def _true_bytes(graph: emgraph.Graph) -> int:
    """Each member of a clique is its label and one more character."""
    return sum((len(str(v).encode()) + 1) * count for v, count, _ in graph.clique_membership())


def run(bench: Bench) -> Iterator[Table]:
    if (table := bench.public("graphs/expected.tsv")) is None:
        return
    shares: dict[str, list[float]] = {"cliques": [], "bytes": []}
    for known in csv.DictReader(table.read_text().splitlines(), delimiter="\t"):
        if (cliques := int(known["maximal_cliques"])) > FEWEST_CLIQUES:
            with emgraph.load(table.parent / known["file"]) as graph:
                guess = graph.estimate_cliques()
                shares["cliques"].append(guess["cliques"] / cliques)
                shares["bytes"].append(guess["bytes"] / _true_bytes(graph))
    rows = [[name, len(own), f"{min(own):.2f}", f"{max(own):.2f}"] for name, own in shares.items()]
    yield Table("estimates", ["estimate ÷ true", "graphs", "least", "greatest"], rows)

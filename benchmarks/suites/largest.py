"""The largest cliques beside a plain colour search, and the search without PEXT or AVX-512.

Besides the published DIMACS graphs there are generated ones of the other families. The random ones
among those follow their families' recipes, and are not the published instances.
"""

import shutil
import subprocess
import sys
from collections.abc import Iterator
from functools import partial
from itertools import combinations, product
from math import log
from pathlib import Path
from statistics import geometric_mean

import numpy as np
from numpy.random import Generator

from benchmarks.bench import Bench, Table, require_equal
from benchmarks.measuring import Measurement, emgraph, ratio

TIMEOUT = 6
LONG_ENOUGH = 0.2
"""A ratio is averaged only if the baseline takes so many seconds."""
PORTABLE = """import sys
from emgraph.cli import main
from emgraph.cliques.subgraphs.batch import Batch
Batch.portable = sys.argv[1] == "portable"
sys.exit(main(sys.argv[2:]))"""


def _with_chances(chances: np.ndarray, random: Generator) -> np.ndarray:
    upper = np.triu(random.random(chances.shape) < chances, 1)
    return upper | upper.T


def sanr(n: int, density: float, random: Generator) -> np.ndarray:
    return _with_chances(np.full((n, n), density), random)


def p_hat(n: int, low: float, high: float, random: Generator) -> np.ndarray:
    """Each vertex has a density of its own."""
    own = random.uniform(low, high, n)
    return _with_chances((own[:, None] + own) / 2, random)


def brock(n: int, density: float, size: int, random: Generator) -> np.ndarray:
    """A clique is hidden among vertices whose degrees are a little below the mean."""
    chances = np.full((n, n), density)
    chances[:size] = (density * n - 1.1 * size) / (n - size)
    chances[:size, :size] = 1
    return _with_chances(chances, random)


def san(n: int, density: float, size: int, random: Generator) -> np.ndarray:
    """The vertices fall into ``size`` independent sets, and the first of each make a clique."""
    colours = np.append(np.arange(size), random.integers(size, size=n - size))
    allowed = colours[:, None] != colours
    chances = allowed * density / allowed.mean()
    chances[:size, :size] = 1
    return _with_chances(chances, random)


def hamming(bits: int, distance: int, weight: int | None = None) -> np.ndarray:
    """With a ``weight`` it is a Johnson graph."""
    words = np.arange(1 << bits)
    words = words if weight is None else words[np.bitwise_count(words) == weight]
    return np.bitwise_count(words[:, None] ^ words) >= distance


def keller(dimension: int) -> np.ndarray:
    """The neighbours of one vertex of the Keller graph."""
    points = np.array(list(product(range(4), repeat=dimension)))
    apart = (points[:, None] - points) % 4
    whole = (apart == 2).any(axis=2) & ((apart != 0).sum(axis=2) > 1)
    return whole[whole[0]][:, whole[0]]


def c_fat(n: int, c: int) -> np.ndarray:
    """A ring of cliques, each joined to the next."""
    parts = int(n / (c * log(n)))
    apart = (np.arange(n)[:, None] - np.arange(n)) % parts
    return np.isin(apart, (0, 1, parts - 1))


def mann(dimension: int) -> np.ndarray:
    """Covering the lines of the affine space over GF(3) by points, as a clique problem."""
    points = np.array(list(product(range(3), repeat=dimension)))
    triples = combinations(range(len(points)), 3)
    lines = [line for line in triples if not (points[list(line)].sum(axis=0) % 3).any()]
    n = len(points) + 3 * len(lines)
    apart = np.zeros((n, n), bool)
    for first, line in zip(range(len(points), n, 3), lines, strict=True):
        apart[first : first + 3, first : first + 3] = True
        apart[line, range(first, first + 3)] = True
    return ~(apart | apart.T)


def others(random: Generator) -> dict[str, np.ndarray]:
    """Some of each family that the baseline finishes within seconds."""
    return {
        "brock200": brock(200, 0.75, 22, random),
        "brock300": brock(300, 0.65, 22, random),
        "san200": san(200, 0.9, 44, random),
        "san400": san(400, 0.7, 30, random),
        "san600": san(600, 0.5, 15, random),
        "sanr200": sanr(200, 0.7, random),
        "sanr400": sanr(400, 0.5, random),
        "p_hat500-2": p_hat(500, 0, 1, random),
        "p_hat700-1": p_hat(700, 0, 0.5, random),
        "hamming8-2": hamming(8, 2),
        "hamming8-4": hamming(8, 4),
        "johnson16-2-4": hamming(16, 4, weight=2),
        "keller4": keller(4),
        "c-fat500-10": c_fat(500, 10),
        "MANN_a9": mann(2),
    }


def write_shuffled(matrix: np.ndarray, path: Path) -> None:
    order = np.random.default_rng(len(matrix)).permutation(len(matrix))
    edges = np.argwhere(np.triu(matrix[order][:, order], 1)) + 1
    np.savetxt(path, edges, "e %d %d", header=f"p edge {len(matrix)} {len(edges)}", comments="")


def _on(processor: str, *arguments: object) -> list[object]:
    """emgraph with the "native" kernels, or the "portable" ones that use no PEXT or AVX-512."""
    return [sys.executable, "-c", PORTABLE, processor, *arguments]


def _aside(run: Measurement, start_up: Measurement) -> Measurement:
    """The run less the time that the same program takes on a triangle."""
    return run._replace(seconds=max(1e-3, run.seconds - start_up.seconds)) if run.ok else run


def _beside_the_baseline(bench: Bench, triangle: Path) -> Iterator[Table]:
    source, dense = bench.public("baselines/colour_search.cpp"), bench.public("graphs/dense")
    if source is None or dense is None or not shutil.which("c++"):
        return
    baseline = bench.scratch / "colour_search"
    subprocess.run(["c++", "-O3", "-march=native", "-o", baseline, source], check=True)

    def commands(path: Path) -> list[list[object]]:
        ours = "cliques", path, "--largest", "--histogram", "--threads", 1, "--quiet"
        return [_on("native", *ours), _on("portable", *ours), [baseline, path]]

    start_ups = bench.compare(*commands(triangle), repeats=3 * bench.repeats)

    def timed(path: Path) -> list[Measurement]:
        runs = bench.compare(*commands(path), timeout=TIMEOUT)
        answers = {tuple(run.stdout.split()) for run in runs if run.ok}
        require_equal(f"{path.stem}: different answers {answers}", len(answers) > 1, False)
        return list(map(_aside, runs, start_ups))

    def mean(graphs: dict[str, list[Measurement]]) -> str:
        pairs = [(ours, base) for ours, _, base in graphs.values() if ours.ok and base.ok]
        gains = [base.seconds / ours.seconds for ours, base in pairs if base.seconds > LONG_ENOUGH]
        return f"{geometric_mean(gains):.1f}× ({len(gains)} graphs)" if gains else "–"

    def row(name: str, runs: list[Measurement]) -> list[str]:
        return [name, *(run.time for run in runs), ratio(runs[2], runs[0])]

    # MANN_a27 has too many largest cliques for either program to count.
    published = {p.stem: timed(p) for p in sorted(dense.glob("*.clq")) if p.stem != "MANN_a27"}
    matrices = list(others(np.random.default_rng(1)).items())
    generated = {
        name: timed(bench.made(f"like-{name}.clq", partial(write_shuffled, matrix)))
        for name, matrix in matrices[: bench.scaled(len(matrices))]
    }
    worst = max(generated, key=lambda name: generated[name][0].seconds - generated[name][2].seconds)
    rows = [
        *(row(name, runs) for name, runs in published.items()),
        [f"geometric mean, above {LONG_ENOUGH} s", "", "", "", mean(published)],
        [f"the same, of {len(generated)} generated graphs", "", "", "", mean(generated)],
        row(f"the most time lost among those: {worst}", generated[worst]),
    ]
    yield Table("largest", ["graph", "emgraph", "portable", "colour search", "speed-up"], rows)


def _beside_itself(bench: Bench, triangle: Path) -> Table:
    rows, one = [], ("--threads", 1)
    [start_up] = bench.compare(emgraph("cliques", triangle, "--count"))

    def add(job: str, against: str, *commands: list[object], same: bool = True) -> None:
        ours, other = (_aside(run, start_up) for run in bench.compare(*commands, timeout=30))
        if same and ours.ok and other.ok:
            require_equal(job, ours.stdout, other.stdout)
        rows.append([job, ours.time, against, other.time, ratio(ours, other)])

    path = bench.generated("gnp", vertices=bench.scaled(700), probability=0.5)
    count = emgraph("cliques", path, "--largest", "--count")
    add("G(700, 0.5) on one thread", "on two", [*count, *one], [*count, "--threads", 2])

    path = bench.generated("rmat", scale=18 if bench.scale >= 1 else 12)
    add(
        "one largest clique of R-MAT 18",
        "counting its triangles",
        emgraph("cliques", path, "--largest", "--limit", 1, *one),
        emgraph("k-cliques", path, "--size", 3, "--count", *one),
        same=False,
    )

    path = bench.made("like-MANN_a27.clq", partial(write_shuffled, mann(3)))
    for name, graph in (("", bench.public("graphs/dense/MANN_a27.clq")), (", shuffled", path)):
        if graph is not None:
            [run] = bench.compare(
                emgraph("cliques", graph, "--largest", "--limit", 1, *one), timeout=30
            )
            if run.ok:
                require_equal("MANN_a27", len(run.stdout.split()), 126)
            rows.append([f"one of MANN_a27{name}", _aside(run, start_up).time, "", "", ""])

    path = bench.generated("gnp", vertices=bench.scaled(400), probability=0.5)
    portable, native = (
        _on(kind, "cliques", path, "--count", *one) for kind in ("portable", "native")
    )
    add("all maximal cliques of G(400, 0.5), portable", "native", portable, native)
    return Table("largest-more", ["job", "time", "beside", "time", "ratio"], rows)


def run(bench: Bench) -> Iterator[Table]:
    triangle = bench.made("triangle.clq", partial(write_shuffled, np.ones((3, 3), bool)))
    yield from _beside_the_baseline(bench, triangle)
    yield _beside_itself(bench, triangle)

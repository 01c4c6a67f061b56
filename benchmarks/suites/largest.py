"""The largest cliques beside a plain colour search, and the search without PEXT or AVX-512.

Besides the published DIMACS graphs there are generated ones of the other families. The random ones
among those follow their families' recipes, and are not the published instances.
"""

import shutil
import subprocess
import sys
from collections.abc import Iterator
from functools import partial
from itertools import combinations, pairwise, product
from math import log
from pathlib import Path
from statistics import geometric_mean

import numpy as np
from numpy.random import Generator

from benchmarks.bench import Bench, Table, require_equal
from benchmarks.measuring import Measurement, ratio

TIMEOUT = 6
LONG_ENOUGH = 0.2
"""A ratio is averaged only if the baseline takes so many seconds."""
TIMER = """import statistics, sys, time
from emgraph.cli import main
from emgraph.cliques.subgraphs.batch import Batch
kernels, repeats, triangle, command, graph, *options = sys.argv[1:]
Batch.portable = kernels == "portable"
times = []
for source in [triangle] + [graph] * int(repeats):
    began = time.perf_counter()
    if status := main([command, source, *options, "--quiet"]):
        sys.exit(status)
    times.append(time.perf_counter() - began)
print(statistics.median(times[1:]))"""
"""Times a whole command, reading included, after a run on a triangle has loaded the modules."""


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


def _ours(
    bench: Bench, *arguments: object, threads: int = 1, kernels: str = "native"
) -> Measurement:
    """A command's time, start-up aside, and the last line of its output."""
    triangle = bench.made("triangle.clq", partial(write_shuffled, np.ones((3, 3), bool)))
    timer = sys.executable, "-c", TIMER, kernels, bench.repeats, triangle
    [run] = bench.compare([*timer, *arguments, "--threads", threads], timeout=60, repeats=1)
    if not run.ok:
        return run
    *_, answer, seconds = run.stdout.splitlines()
    return run._replace(seconds=float(seconds), stdout=answer)


def _require_the_same(what: str, *runs: Measurement) -> None:
    for one, other in pairwise(run for run in runs if run.ok):
        require_equal(what, one.stdout.split(), other.stdout.split())


def _beside_the_baseline(bench: Bench) -> Iterator[Table]:
    source, dense = bench.public("baselines/colour_search.cpp"), bench.public("graphs/dense")
    if source is None or dense is None or not shutil.which("c++"):
        return
    baseline = bench.scratch / "colour_search"
    subprocess.run(["c++", "-O3", "-march=native", "-o", baseline, source], check=True)

    def timed(path: Path, *kinds: str) -> list[Measurement]:
        command = "cliques", path, "--largest", "--histogram"
        runs = [_ours(bench, *command, kernels=kind) for kind in kinds]
        runs += bench.compare([baseline, path], timeout=TIMEOUT)
        _require_the_same(path.stem, *runs)
        return runs

    def mean(graphs: dict[str, list[Measurement]]) -> str:
        pairs = [(ours, base) for ours, *_, base in graphs.values() if ours.ok and base.ok]
        gains = [base.seconds / ours.seconds for ours, base in pairs if base.seconds > LONG_ENOUGH]
        return f"{geometric_mean(gains):.1f}× on {len(gains)}" if gains else "–"

    # MANN_a27 has too many largest cliques for either program to count.
    paths = (path for path in sorted(dense.glob("*.clq")) if path.stem != "MANN_a27")
    published = {path.stem: timed(path, "native", "portable") for path in paths}
    matrices = list(others(np.random.default_rng(1)).items())
    generated = {
        name: timed(bench.made(f"like-{name}.clq", partial(write_shuffled, matrix)), "native")
        for name, matrix in matrices[: bench.scaled(len(matrices))]
    }
    worst = max(generated, key=lambda name: generated[name][0].seconds - generated[name][1].seconds)
    ours, base = generated[worst]
    rows = [
        *(
            [name, *(r.time for r in runs), ratio(runs[2], runs[0])]
            for name, runs in published.items()
        ),
        [f"geometric mean, above {LONG_ENOUGH} s", "", "", "", mean(published)],
        [f"the same for {len(generated)} generated graphs", "", "", "", mean(generated)],
        [f"the most time lost on those: {worst}", ours.time, "", base.time, ratio(base, ours)],
    ]
    yield Table("largest", ["graph", "emgraph", "portable", "colour search", "speed-up"], rows)


def _beside_itself(bench: Bench) -> Table:
    rows = []

    def add(job: str, run: Measurement, beside: str, other: Measurement) -> None:
        rows.append([job, run.time, beside, other.time, ratio(run, other)])

    n = bench.scaled(700)
    count = "cliques", bench.generated("gnp", vertices=n, probability=0.5), "--largest", "--count"
    one, two = _ours(bench, *count), _ours(bench, *count, threads=2)
    _require_the_same("threads", one, two)
    add(f"the largest cliques of G({n}, 0.5)", one, "on two threads", two)

    scale = 18 if bench.scale >= 1 else 12
    path, first = bench.generated("rmat", scale=scale), ("--largest", "--limit", 1)
    triangles = _ours(bench, "k-cliques", path, "--size", 3, "--count")
    add(f"one of R-MAT {scale}", _ours(bench, "cliques", path, *first), "its triangles", triangles)

    shuffled = bench.made("like-MANN_a27.clq", partial(write_shuffled, mann(3)))
    found = _ours(bench, "cliques", bench.public("graphs/dense/MANN_a27.clq") or shuffled, *first)
    again = _ours(bench, "cliques", shuffled, *first)
    for run in filter(lambda run: run.ok, (found, again)):
        require_equal("MANN_a27", len(run.stdout.split()), 126)
    add("one of MANN_a27", found, "shuffled", again)

    n = bench.scaled(400)
    every = "cliques", bench.generated("gnp", vertices=n, probability=0.5), "--count"
    portable, native = _ours(bench, *every, kernels="portable"), _ours(bench, *every)
    _require_the_same("portable kernels", portable, native)
    add(f"count the maximal cliques of G({n}, 0.5), portable", portable, "native", native)
    return Table("largest-more", ["job", "time", "beside", "time", "ratio"], rows)


def run(bench: Bench) -> Iterator[Table]:
    yield from _beside_the_baseline(bench)
    yield _beside_itself(bench)

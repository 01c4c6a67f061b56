"""Graphs larger than the budget. Peak memory is the operating system's figure for the process.

The cases are device, power-law, labels, hubs, listing, commands and billion. Device and billion
read a cold input and keep scratch out of the page cache; the others are cached. The script fails
if an answer is wrong or a budget is exceeded.
"""

import json
import os
import shutil
import sys
import time
from collections.abc import Iterator
from pathlib import Path

import harness
from comparing import median, peer, require_equal, run_peer, succeeded
from harness import Measurement, emgraph, measure

BUDGETS = {"256MB": 256e6, "2GB": 2e9, "16GB": 16e9}
HEADER = ["case", "budget", "answer", "time", "peak memory", "peak scratch", "read from the device"]


def drop_from_cache(path: Path) -> None:
    with path.open("rb") as file:
        os.fsync(file.fileno())
        os.posix_fadvise(file.fileno(), 0, 0, os.POSIX_FADV_DONTNEED)


class Bench:
    def __init__(self, data: Path, scale: float, repeats: int, timeout: float) -> None:
        self.data, self.scale, self.repeats, self.timeout = data, scale, repeats, timeout
        self.notes: list[str] = []
        data.mkdir(parents=True, exist_ok=True)

    def run(self, budget: str, *arguments: object) -> tuple[Measurement, dict]:
        report = self.data / "report.json"
        options = ("--memory", budget, "--tmp-dir", self.data, "--report", report)
        run = succeeded(measure(emgraph(*arguments, *options), timeout=self.timeout))
        if run.peak_rss > BUDGETS[budget]:
            sys.exit(f"{arguments}: {run.memory} is over the budget of {budget}")
        return run, json.loads(report.read_text())

    def show(self, case: str, budget: str, answer: object, run: Measurement, report: dict) -> None:
        scratch = f"{report['peak_scratch_bytes'] / 1e9:.1f} GB" if report else "-"
        answer = "-" if answer is None else f"{answer:,}"
        read = f"{report['device']['bytes_read'] / 1e9:.1f} GB" if report else "-"
        print(f"| {case} | {budget} | {answer} | {run.time} | {run.memory} | {scratch} | {read} |")
        sys.stdout.flush()

    def count(self, case: str, path: Path, *budgets: str) -> list[tuple[Measurement, int]]:
        """Count the cliques under each budget in turn, and return the medians and counts."""

        def cached(budget: str) -> tuple[Measurement, dict]:
            measure(["cksum", path])  # Every run finds its input in the page cache.
            return self.run(budget, "cliques", path, "--count")

        rounds = [[cached(budget) for budget in budgets] for _ in range(self.repeats)]
        results = []
        for budget, runs in zip(budgets, zip(*rounds, strict=True), strict=True):
            run = median([run for run, _ in runs])
            self.show(case, budget, int(run.stdout), run, runs[-1][1])
            results.append((run, int(run.stdout)))
        return results

    def power_law_file(self, millions: int, suffix: str = ".txt", **more: int) -> Path:
        edges = int(millions * 1e6 * self.scale)
        return harness.generated(self.data, "power-law", suffix, edges=edges, scramble=True, **more)

    def from_the_device(self, case: str, path: Path, budget: str) -> tuple[Measurement, dict]:
        """Count with a cold input and --direct-io, and note how much the device really served."""
        drop_from_cache(path)
        run, report = self.run(budget, "cliques", path, "--count", "--direct-io")
        device = report["device"]
        served, asked = device["scratch_bytes_read"], device["ledger_scratch_bytes_read"]
        phases = ", ".join(f"{phase['name']} {phase['seconds']:.1f}" for phase in report["phases"])
        self.notes.append(
            f"{case}: scratch was {'/'.join(device['scratch'])}. The device served "
            f"{served / 1e9:.2f} GB of the ledger's {asked / 1e9:.2f} GB of scratch reads "
            f"({served / max(1, asked):.1%}) and {(device['bytes_read'] - served) / 1e9:.2f} GB of "
            f"input ({path.stat().st_size / 1e9:.2f} GB), and took "
            f"{device['scratch_bytes_written'] / 1e9:.2f} GB of scratch. Seconds: {phases}."
        )
        return run, report

    def device(self) -> None:
        """One graph with ample memory, under 256MB through the page cache, and from the device."""
        path, case = self.power_law_file(100), "power law, 100 M edges"
        (ample, count), (cached, same) = self.count(f"{case}, cached", path, "16GB", "256MB")
        rounds = [self.from_the_device(case, path, "256MB") for _ in range(self.repeats)]
        direct = median([run for run, _ in rounds])
        self.show(f"{case}, from the device", "256MB", int(direct.stdout), direct, rounds[-1][1])
        require_equal(f"{case}, cached", same, count)
        require_equal(f"{case}, from the device", int(direct.stdout), count)
        self.notes.append(
            f"Under 256MB, cached: {cached.seconds / ample.seconds:.2f} times the 16GB time. From "
            f"the device: {direct.seconds / cached.seconds:.2f} times the cached time."
        )

    def power_law(self) -> None:
        path, case = self.power_law_file(100), "power law, 100 M edges"
        (tenth, tenth_count), *_ = self.count(
            "power law, 10 M edges", self.power_law_file(10), "256MB"
        )
        [(small, count)] = self.count(case, path, "256MB")
        before = tenth.seconds / (10e6 * self.scale + tenth_count) * 1e9
        after = small.seconds / (100e6 * self.scale + count) * 1e9
        self.notes.append(
            f"Time per edge and clique under 256MB: {before:.0f} ns at 10 M edges and {after:.0f} "
            f"ns at 100 M, {after / before:.2f} times."
        )
        theirs, answer = run_peer(peer("networkit", "count-scrambled", path), self.timeout)
        if theirs.status == "ok":
            require_equal(f"{case}, NetworKit", count, answer)
        self.show("the same, by NetworKit", "all", answer, theirs, {})
        self.notes.append(f"Under 256MB: {harness.speed_up(small, theirs)} the speed of NetworKit.")

    def written(self, name: str, lines: Iterator[str], nbytes: int) -> Path:
        path = self.data / f"{name}-{self.scale}.txt"
        if not path.exists():
            harness.require_disk(self.data, nbytes)
            with path.with_suffix(".part").open("w") as file:
                file.writelines(lines)
            path.with_suffix(".part").rename(path)
        return path

    def listed(self, case: str, path: Path, expected: int) -> None:
        import pyarrow.parquet as pq

        output = self.data / "cliques.parquet"
        harness.require_disk(self.data, 200 * expected)
        run, report = self.run("256MB", "cliques", path, "-o", output)
        require_equal(case, pq.read_metadata(output).num_rows, expected)
        output.unlink()
        self.show(f"{case}, listed to Parquet", "256MB", expected, run, report)

    def labels(self) -> None:
        """A ring of triangles, each sharing a corner with the next, in scattered order."""
        triangles = int(10e6 * self.scale)

        def lines() -> Iterator[str]:
            for step in range(triangles):
                first = 2 * (step * 7_368_787 % triangles)
                a, b, c = (f"user-{(first + i) % (2 * triangles):09}@example.org" for i in range(3))
                yield f"{a} {b}\n{b} {c}\n{c} {a}\n"

        self.listed("20 M text labels", self.written("labels", lines(), 170 * triangles), triangles)

    def hubs(self) -> None:
        common = int(20e6 * self.scale)
        lines = (f"0 {v}\n1 {v}\n" if v > 1 else "0 1\n" for v in range(1, common + 2))
        path = self.written("hubs", lines, 24 * common)
        self.listed("two hubs, 20 M common neighbours", path, common)

    def listing(self) -> None:
        self.listed("Moon–Moser 48", harness.generated(self.data, "moon-moser", vertices=48), 3**16)

    def commands(self) -> None:
        """The other commands, on a graph of 25 M edges and on its store."""
        path, store = self.power_law_file(25), self.data / "store"
        work, output = self.data / "work", self.data / "output.parquet"
        for name, arguments in {
            "import": ("import", path, "-o", store),
            "info": ("info", store),
            "order": ("order", store, "--order", "approx", "--rounds", "sort", "-o", output),
            "cores": ("cores", store, "-o", output),
            "cliques --work-dir": ("cliques", store, "--work-dir", work, "-o", output),
            "cliques --per-vertex": ("cliques", store, "--per-vertex", "-o", output),
            "cycles": ("cycles", store, "--length", 6),
        }.items():
            run, report = self.run("256MB", *arguments)
            self.show(f"`{name}`, 25 M edges", "256MB", report["graph"]["edges"], run, report)
        output.unlink()
        for folder in (store, work):
            shutil.rmtree(folder)

    def billion(self) -> None:
        """A hundred scrambled copies of one graph have a hundred times its cliques."""
        harness.require_disk(self.data, 50e9 * self.scale)
        one = self.power_law_file(10)
        _, expected = run_peer(peer("networkit", "count-scrambled", one), self.timeout)
        started = time.perf_counter()
        path = self.power_law_file(10, ".parquet", copies=100)
        self.notes.append(
            f"Generating the billion rows took {time.perf_counter() - started:.0f} s."
        )
        run, report = self.from_the_device("A billion edges", path, "2GB")
        path.unlink()
        require_equal("a billion edges", int(run.stdout), 100 * expected)
        case = f"{report['graph']['edges']:,} edges in Parquet, from the device"
        self.show(case, "2GB", int(run.stdout), run, report)


def main() -> None:
    cases = ["device", "power-law", "labels", "hubs", "listing", "commands", "billion"]
    parser = harness.argument_parser(__doc__)
    parser.set_defaults(timeout=3600)
    parser.add_argument("cases", nargs="*", default=cases, help="which to run; by default all")
    parser.add_argument("--scale", type=float, default=1, help="shrink the graphs for a trial")
    arguments = parser.parse_args()
    if unknown := set(arguments.cases) - set(cases):
        parser.error(f"unknown cases: {', '.join(unknown)}")
    bench = Bench(arguments.data, arguments.scale, arguments.repeats, arguments.timeout)
    print(harness.describe_machine(), f"scale {arguments.scale}", sep="; ", end="\n\n")
    print(harness.markdown_table(HEADER, []), flush=True)
    for case in arguments.cases:
        getattr(bench, case.replace("-", "_"))()
    print("", *bench.notes, sep="\n")


if __name__ == "__main__":
    main()

"""Run suites of benchmarks and print their tables. Every suite checks its answers."""

import argparse
import os
import pkgutil
import sys
import tempfile
import time
from importlib import import_module
from pathlib import Path

from benchmarks import page, suites
from benchmarks.bench import ROOT, Bench, BenchmarkError

SUITES = {
    module.name: import_module(f"{suites.__name__}.{module.name}")
    for module in pkgutil.iter_modules(suites.__path__)
}
ON_REQUEST = ("billion", "regressions")
"""These are not on the page, and run only when they are named."""


def parser() -> argparse.ArgumentParser:
    listed = (f"  {name:12} {str(suite.__doc__).splitlines()[0]}" for name, suite in SUITES.items())
    parser = argparse.ArgumentParser(
        "python -m benchmarks",
        description=__doc__,
        epilog="suites:\n" + "\n".join(listed),
        formatter_class=argparse.RawDescriptionHelpFormatter,
    )
    add, cache = parser.add_argument, Path(tempfile.gettempdir()) / "emgraph-benchmark-data"
    add("suites", nargs="*", help="by default, all that the page shows")
    add("--write", action="store_true", help="put the tables and the chart into docs/")
    add("--scale", type=float, default=1, help="shrink the generated inputs, for a trial")
    add("--repeats", type=int, default=3, help="runs of each short command")
    add("--data", type=Path, default=cache, help="where generated inputs are kept")
    add("--shared", type=Path, default=ROOT.parent / "shared", help="public data and baselines")
    add("--baseline", type=Path, help="another built checkout, for the suite regressions")
    return parser


def main() -> str | None:
    given = parser().parse_args()
    if unknown := set(given.suites) - SUITES.keys():
        return f"There is no suite {min(unknown)}. The suites are {', '.join(SUITES)}."
    if given.write and given.scale != 1:
        return "The page holds only figures at full scale."
    given.data.mkdir(parents=True, exist_ok=True)
    data, shared, faults = given.data.resolve(), given.shared.resolve(), []
    baseline = given.baseline and given.baseline.resolve()
    os.chdir(ROOT)
    os.environ.pop("PYTHONDONTWRITEBYTECODE", None)  # An install has its bytecode compiled.
    print(page.machine())
    for name in given.suites or [name for name in SUITES if name not in ON_REQUEST]:
        began = time.perf_counter()
        with tempfile.TemporaryDirectory(dir=data) as scratch:
            bench = Bench(data, shared, Path(scratch), given.scale, given.repeats, baseline)
            try:
                for table in SUITES[name].run(bench):
                    print(f"\n{table.name}\n\n{table.markdown()}", flush=True)
                    if given.write and name not in ON_REQUEST:
                        page.write(table)
            except BenchmarkError as error:
                bench.faults.append(str(error))
        faults += (f"{name}: {fault}" for fault in bench.faults)
        print(f"\n{name} took {time.perf_counter() - began:.0f} s", file=sys.stderr, flush=True)
    return "\n".join(faults) or None


if __name__ == "__main__":
    sys.exit(main())

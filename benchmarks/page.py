"""Putting tables into docs/benchmarks.md, with a line that says where and when they were made."""

import os
import platform
import re
import subprocess
from contextlib import suppress
from importlib.metadata import PackageNotFoundError, version

from benchmarks.bench import MEMORY, ROOT, Table

PAGE = ROOT / "docs" / "benchmarks.md"
_VECTORS = {"avx2": "AVX2", "avx512f": "AVX-512", "bmi2": "BMI2 (PEXT)", "asimd": "NEON"}
_TOOLS = ("DuckDB", "PyArrow", "igraph", "NetworKit", "SciPy", "Ladybug")


def machine() -> str:
    """The processor and its vector instructions, the memory, and the versions of the tools."""
    processor, flags = platform.machine(), []
    with suppress(OSError), open("/proc/cpuinfo") as info:
        facts = {k.strip(): v.strip() for k, _, v in (line.partition(":") for line in info)}
        processor = facts.get("model name", processor)
        flags = facts.get("flags", facts.get("Features", "")).split()
    vectors = ", ".join(name for flag, name in _VECTORS.items() if flag in flags)
    tools = [platform.system(), f"Python {platform.python_version()}"]
    for tool in _TOOLS:
        with suppress(PackageNotFoundError):
            tools.append(f"{tool} {version(tool)}")
    hardware = f"{os.cpu_count()} cores of an {processor} with {vectors or 'no wide vectors'}"
    return f"{hardware}; {MEMORY / 1e9:.0f} GB of memory; {', '.join(tools)}"


def _commit() -> str:
    """The latest commit that changed the package."""

    def git(*arguments: str) -> str:
        return subprocess.check_output(["git", *arguments, "--", "emgraph"], cwd=ROOT, text=True)

    return git("log", "-1", "--format=%h").strip() + "-dirty" * bool(git("status", "--porcelain"))


def _placed(text: str, name: str, note: str, body: str) -> str:
    """The text with ``body`` between the marks of that name, which are added if they are absent."""
    block = f"<!-- {name}{note} -->\n{body}\n<!-- end -->"
    marks = re.compile(rf"<!-- {re.escape(name)}( at \S+)? -->\n(?s:.*?)<!-- end -->")
    return marks.sub(lambda _: block, text) if marks.search(text) else f"{text}\n{block}\n"


def write(table: Table) -> None:
    text = _placed(PAGE.read_text(), table.name, f" at {_commit()}", table.markdown())
    commits = " and ".join(dict.fromkeys(re.findall(r"<!-- \S+ at (\S+) -->", text)))
    PAGE.write_text(_placed(text, "machine", "", f"Measured at commit {commits}: {machine()}."))
    if table.chart is not None:
        table.chart(PAGE.parent / "figures")

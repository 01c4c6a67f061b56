"""Print a digest of the answer to each of a spread of queries, for scripts/check-platforms.

The argument is a folder for the inputs. The first run generates them, and later runs read the same
files. All the commands run in this one process, because starting Python is slow under emulation.
"""

import hashlib
import os
import re
import shlex
import sys
from pathlib import Path

import emgraph
from emgraph.cli import main

ROOT = Path(__file__).resolve().parent.parent
MODELS = ("M=4000000", "M=8192,B=64,D=2")
"""Every input fits in the first model, and only the smallest fit in the second."""

INPUTS = (
    "power-law 8000 --seed 1 -o sparse.txt",
    "power-law 2000 --seed 2 --scramble -o wide-labels.parquet",
    "gnp 90 0.5 --seed 3 -o dense.csv",
    "groups 200 --large 2 --low 80 --high 160 --overlap 0.3 --missing 3 -o groups.txt.gz",
    "locally-random 4000 2 --seed 4 -o band.tsv",
    "payments 6000 --accounts 300 --rings 30 --days 60 --tokens 2 -o payments.csv",
)

QUERIES = (
    "edges wide-labels.parquet --directed",
    "edges payments.csv --where 'amount > 100.5' --output-format jsonl",
    "edges sparse.txt --min-core 5",
    "cores sparse.txt",
    "cores band.tsv --sorter duckdb",
    "cliques sparse.txt",
    "cliques sparse.txt --per-vertex --order approx --rounds sort --construction sort",
    "cliques dense.csv --histogram",
    "cliques dense.csv --largest",
    "cliques dense.csv --min-size 8 --subgraph",
    "cliques groups.txt.gz --min-size 5",
    "cliques groups.txt.gz --largest",
    "cliques data/friends.txt --attributes data/interests.csv",
    "k-cliques dense.csv --size 5 --per-vertex",
    "k-cliques groups.txt.gz --size 30 --count",
    "cycles data/payments.csv --directed",
    "cycles sparse.txt --length 3 --count",
    "cycles sparse.txt --length 4 --count",
    "cycles wide-labels.parquet --length 3-4 --per-vertex",
    "cycles band.tsv --length 5-8 --histogram",
    "cycles wide-labels.parquet --length 2-4 --directed --all",
    "cycles data/friends.txt --length 6 --count --method general",
    "cycles data/friends.txt --length 7 --count --method degenerate",
    "rings payments.csv --length 2-5 --window 3d",
    "rings payments.csv --length 2-6 --window 7d --amount-ratio 0.9,1 --per-vertex",
    "rings payments.csv --length 2-5 --window 3d --same token --cases",
    "rings payments.csv --length 2-4 --window 3d --tie-break row --per-row",
    "rings data/transfers.csv --length 2-6 --histogram",
    "components band.tsv --per-component",
    "components wide-labels.parquet --strong --label-type text",
    "components payments.csv --define 'half=amount / 2' --where 'half > 400' --max-degree 9",
    "edges wide-labels.parquet --project --max-degree 8",
)


def run(command: str, *more: str) -> None:
    if status := main([*shlex.split(command), *more, "--quiet"]):
        sys.exit(f"error: emgraph {command} ended with status {status}.")


def digest(command: str, text: str) -> str:
    """The order of the lines is left out. So is that of a clique's members and an edge's ends."""
    lines = [line.split("\t") for line in text.splitlines()]
    if not re.search("--(histogram|per-|cases)|^(cores|components|rings)", command):
        lines = [sorted(line) for line in lines]
    return f"{len(lines)} lines {hashlib.sha256(repr(sorted(lines)).encode()).hexdigest()[:16]}"


def answer_all(folder: Path) -> None:
    if not Path(emgraph.__file__).is_relative_to(ROOT):
        sys.exit(f"error: this would check another build, in {emgraph.__file__}.")
    is_first = not folder.exists()
    folder.mkdir(exist_ok=True)
    os.chdir(folder)
    if is_first:
        Path("data").symlink_to(ROOT / "data")
        for arguments in INPUTS:
            run(f"generate {arguments}")
    for command in QUERIES:
        for model in MODELS:
            run(command, "--model", model, "-o", "answer.txt")
            answer = digest(command, Path("answer.txt").read_text())
            print(f"{command} --model {model}: {answer}", flush=True)


if __name__ == "__main__":
    answer_all(Path(sys.argv[1]))

"""What only a real process shows: imports, signals, pipes and a terminal."""

import os
import pty
import re
import select
import signal
import subprocess
import sys
import time
from contextlib import contextmanager
from pathlib import Path

import pytest

from emgraph.generators import generate

EMGRAPH = [sys.executable, "-m", "emgraph"]
pytestmark = pytest.mark.usefixtures("default_signals")
PATIENCE = 60
SPILLING = "--model M=4096,B=16,D=2 --tmp-dir scratch"


@pytest.fixture
def endless():
    """A graph whose search never ends, with enough edges to need scratch files."""
    generate("moon-moser", "endless.txt", vertices=90, copies=3)


@contextmanager
def started(line, **streams):
    streams = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE} | streams
    with subprocess.Popen([*EMGRAPH, *line.split()], **streams) as process:
        try:
            yield process
        finally:
            process.kill()


def wait_for(pattern):
    deadline = time.monotonic() + PATIENCE
    while not list(Path().glob(pattern)):
        assert time.monotonic() < deadline, f"{pattern} never appeared"
        time.sleep(0.02)


def imported(line):
    command = [sys.executable, "-X", "importtime", *EMGRAPH[1:], *line.split()]
    log = subprocess.run(command, capture_output=True, text=True, check=True).stderr
    return set(re.findall(r"^import time:.*\| +(\w+)", log, re.MULTILINE))


@pytest.mark.parametrize("line", ["--help", "--version", "cliques --help", "generate rmat --help"])
def test_help_loads_nothing_heavy(line):
    modules = imported(line)
    assert "click" in modules and not modules & {"pyarrow", "duckdb", "tqdm"}


def test_a_query_loads_no_optional_package():
    modules = imported("cliques friends.txt --histogram -o sizes.parquet")
    assert "numpy" in modules and not modules & {"pandas", "dask", "matplotlib", "tqdm"}


def test_a_graph_can_come_through_a_pipe():
    with (
        started("generate moon-moser 15") as source,
        started("cliques - --count", stdin=source.stdout) as search,
    ):
        out, err = search.communicate(timeout=PATIENCE)
    assert (search.returncode, out) == (0, b"243\n") and b"\r" not in err


@pytest.mark.parametrize(
    ("number", "options"),
    [
        (signal.SIGINT, "--count"),
        (signal.SIGINT, "-o /dev/null"),
        (signal.SIGTERM, "--min-size 30 --tree -o out.gz"),
    ],
)
def test_a_signal_stops_the_work_and_leaves_nothing(number, options, endless):
    before = {*os.listdir(), "scratch"}
    with started(f"cliques endless.txt {SPILLING} {options}") as process:
        wait_for("scratch/*/*.arrows")
        time.sleep(0.5)
        process.send_signal(number)
        out, err = process.communicate(timeout=PATIENCE)
    # An endless listing warns that it will not fit, unless the signal comes first.
    err = re.sub(rb"\Awarning: the listing will take .*\n +Count the results .*\n", b"", err)
    assert (out, err) == (b"", b"interrupted\n")
    assert process.returncode == 128 + number
    assert set(os.listdir()) == before and not os.listdir("scratch")


def test_an_interrupt_works_while_the_reader_of_the_pipe_is_idle(endless):
    with started(f"cliques endless.txt {SPILLING}") as process:
        process.stdout.readline()
        process.send_signal(signal.SIGINT)
        assert process.wait(PATIENCE) == 130 and not os.listdir("scratch")


@pytest.mark.parametrize("options", ["", "--count"])
def test_a_closed_pipe_stops_the_work_silently(options, endless):
    with started(f"cliques endless.txt {SPILLING} {options}") as process:
        wait_for("scratch/*/*.arrows")
        if not options:
            assert len(process.stdout.readline().split()) == 30
        process.stdout.close()
        assert process.wait(PATIENCE) == 141 and process.stderr.read() == b""
    assert not os.listdir("scratch")


HANGING = """
import signal, sys, threading
from emgraph.cli import main
from emgraph.api.queries import CoreNumbers

def hang(query):
    try:
        signal.raise_signal(signal.SIGTERM)
    finally:
        threading.Event().wait()

CoreNumbers.rows = hang
sys.exit(main())
"""


def test_a_stop_that_hangs_still_ends_the_process_and_clears_its_scratch(endless):
    command = [sys.executable, "-c", HANGING, "cores", "endless.txt", *SPILLING.split()]
    assert subprocess.run(command, timeout=PATIENCE).returncode == 143
    assert not os.listdir("scratch")


def test_a_full_standard_output_is_one_error():
    with open("/dev/full", "wb") as full, started("cores friends.txt", stdout=full) as process:
        err = process.communicate(timeout=PATIENCE)[1].decode()
    assert process.returncode == 3 and err.count("disk is full") == 1 and "Exception" not in err


def test_a_terminal_shows_progress_and_is_left_clean(monkeypatch):
    monkeypatch.setenv("TERM", "xterm")
    ours, theirs = pty.openpty()
    screen = ""
    with started("generate gnp 1000000 0.5 -o /dev/null", stderr=theirs) as process:
        for wanted in (r"generate +\d+%\|.*\| [\d.]+[kM]? edges/s, [\d:]+ left", "interrupted"):
            while not re.search(wanted, screen):
                assert select.select([ours], [], [], PATIENCE)[0] and len(screen) < 20_000, screen
                screen += os.read(ours, 4096).decode(errors="replace")
            process.send_signal(signal.SIGINT)
    os.close(ours)
    os.close(theirs)
    assert "\r\x1b[Kinterrupted" in screen

"""A program written against a released commit keeps working."""

import json
import subprocess
import sys
from pathlib import Path

import pytest
from release.surface import surface

RELEASES = sorted(Path(__file__).parent.glob("*.json"))


@pytest.fixture(scope="module")
def today():
    return surface()


@pytest.fixture(params=RELEASES, ids=lambda path: path.stem)
def released(request):
    return json.loads(request.param.read_text())


def test_names_and_signatures(released, today):
    assert not released["library"].keys() - today["library"].keys()
    for name, before in released["library"].items():
        if before is None:
            continue
        # A parameter that was required may have gained a default: every old call still gives it.
        required = {parameter[0] for parameter in before if parameter[2] == "required"}
        now = [[*p[:2], "required"] if p[0] in required else p for p in today["library"][name]]
        positional = [parameter for parameter in before if parameter[1].startswith("POSITIONAL")]
        assert now[: len(positional)] == positional, name
        assert all(parameter in now for parameter in before), name
        assert all(p in before or p[2] != "required" for p in now), name


def test_commands_and_options(released, today):
    assert {name: today["options"].get(name, "gone") for name in released["options"]} == released[
        "options"
    ]


def test_report_keys(released, today):
    assert not set(released["keys"]) - set(today["keys"])


@pytest.mark.parametrize(
    ("line", "status", "output"),
    [
        ("cliques triangle.txt --count", 0, "1\n"),
        ("cliques triangle.txt --histogram -o /dev/stdout", 0, "3\t1\n"),
        ("cycles triangle.txt --length 4", 1, ""),
        ("cycles triangle.txt --length 4 --count", 0, "0\n"),
        ("cliques triangle.txt --min-size 0", 2, ""),
        ("cliques triangle.txt --memory 1MB", 2, ""),
        ("cliques absent.txt", 2, ""),
        ("cliques triangle.txt -o /dev/full", 3, ""),
    ],
)
def test_exit_statuses(line, status, output, tmp_path):
    """Those of signals and of a closed pipe are held by tests/cli/test_process.py."""
    (tmp_path / "triangle.txt").write_text("1 2\n2 3\n3 1\n")
    command = [sys.executable, "-m", "emgraph", *line.split()]
    done = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True, check=False)
    assert (done.returncode, done.stdout) == (status, output)

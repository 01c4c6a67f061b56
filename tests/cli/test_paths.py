import subprocess
import sys
from pathlib import Path

import pytest

import emgraph

JOB = 'input = "{}"\n[[step]]\ncommand = "edges"\n'


@pytest.fixture
def parts():
    for folder, edge in (("run[1]", "1 2"), ("run1", "8 9")):
        Path(folder).mkdir()
        Path(folder, "g.txt").write_text(edge)


@pytest.mark.parametrize("source", ["g.txt", "*.txt", "[g].txt"])
def test_brackets_in_a_folder_are_no_pattern(source, parts, cli):
    Path("run[1]/job.toml").write_text(JOB.format(source))
    assert cli("run run[1]/job.toml").out == cli(f"edges run[1]/{source}").out == "1\t2\n"
    Path("run[1]/g.txt").unlink()
    assert cli("run run[1]/job.toml")[:2] == cli(f"edges run[1]/{source}")[:2] == (2, "")


def test_a_job_in_such_a_folder_notices_a_change(parts, cli):
    Path("run[1]/job.toml").write_text(JOB.format("*.txt") + 'output = "_out"')
    for edge in ("1\t2\n", "3\t45\n"):
        Path("run[1]/g.txt").write_text(edge)
        assert cli("run run[1]/job.toml").status == 0 and Path("run[1]/_out").read_text() == edge


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-be", "utf-32", "cp1252"])
def test_the_encodings_of_a_job(encoding, cli):
    Path("Zoë’s.txt").write_text("1 2")
    Path("job.toml").write_text(JOB.format("Zoë’s.txt"), encoding, newline="\r\n")
    assert cli("run job.toml").out == "1\t2\n"


def test_the_store_that_is_read_is_not_written(cli):
    cli("import friends.txt -o store")
    part = next(Path("store").rglob("*.parquet"))
    Path("link").symlink_to(part)
    for output in ("-o store/manifest.json", f"-o {part}", "-o link", "--report store/new.json"):
        done = cli(f"cliques store {output}")
        assert done.status == 2 and "inside the store" in done.err
    assert "holds the input" in cli(f"import {part} -o store").err
    assert cli("cliques store --count").out == "22\n"


def test_the_file_behind_standard_input_is_not_written():
    before = Path("friends.txt").read_text()
    command = [sys.executable, "-m", "emgraph", "cliques", "-", "-o", "friends.txt"]
    with open("friends.txt") as file:
        done = subprocess.run(command, stdin=file, capture_output=True, text=True, check=False)
    assert done.returncode == 2 and "standard input" in done.stderr
    assert Path("friends.txt").read_text() == before


@pytest.mark.parametrize("source", ["run1", "run1/*.txt", "run?/**/*.txt", "ru?1"])
def test_an_output_among_the_parts(source, parts, cli):
    assert (
        cli(f"edges {source} -q -o run1/_out.txt") == cli(f"edges {source} -q -o o") == (0, "", "")
    )
    done = cli(f"edges {source} -q -o run1/out.txt")
    assert done.status == 0 and "next run would read it" in done.err
    for name in ("out.txt", "g.txt"):
        assert "a part of the input" in cli(f"edges {source} -o run1/{name}").err


def test_a_work_directory_among_the_parts_is_not_read(parts, cli):
    assert cli("edges run1 --work-dir run1/work").out == cli("edges run1").out == "8\t9\n"


def test_the_library_does_not_write_into_the_store_that_it_reads():
    with emgraph.load([(1, 2), (2, 3)]) as graph:
        graph.save("g.store")
    with emgraph.load("g.store") as graph:
        for write in (graph.cliques().write, graph.edges().write, graph.cores().write_html):
            with pytest.raises(emgraph.UsageError, match="inside the store"):
                write("g.store/manifest.json")
        assert graph.cliques().write("g.store.txt") == 2

import os
import stat
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor

import pytest

from emgraph.errors import StorageError, UsageError
from emgraph.writing import atomic_file

KILLED = """
import os, sys
from emgraph.writing import atomic_file
with atomic_file(sys.argv[1]) as file:
    file.write(b"x" * 100_000)
    os.kill(os.getpid(), 9)
"""


def put(path, data):
    with atomic_file(path) as file:
        file.write(data)


def test_the_file_changes_only_at_the_end_and_keeps_its_mode(tmp_path):
    path = tmp_path / "out"
    path.write_bytes(b"old")
    path.chmod(0o600)
    with atomic_file(path) as file:
        file.write(b"new")
        file.flush()
        assert path.read_bytes() == b"old"
    assert path.read_bytes() == b"new"
    assert stat.S_IMODE(path.stat().st_mode) == 0o600


def test_the_next_writer_clears_what_a_killed_one_left(tmp_path):
    path = tmp_path / "out"
    assert subprocess.run([sys.executable, "-c", KILLED, path]).returncode == -9
    assert not path.exists() and len(os.listdir(tmp_path)) == 1
    put(path, b"short")
    assert os.listdir(tmp_path) == ["out"] and path.read_bytes() == b"short"


def test_a_second_writer_is_refused_and_does_no_harm(tmp_path):
    with atomic_file(tmp_path / "out") as file:
        file.write(b"first")
        file.flush()
        with pytest.raises(StorageError, match="another run"):
            put(tmp_path / "out", b"second")
    assert (tmp_path / "out").read_bytes() == b"first"


def test_a_link_stays_a_link(tmp_path):
    (tmp_path / "link").symlink_to("real")
    put(tmp_path / "link", b"data")
    assert (tmp_path / "link").is_symlink() and (tmp_path / "real").read_bytes() == b"data"


def test_a_pipe_is_written_directly(tmp_path):
    os.mkfifo(pipe := tmp_path / "pipe")
    with ThreadPoolExecutor() as pool:
        received = pool.submit(pipe.read_bytes)
        put(pipe, b"data")
    assert received.result() == b"data" and pipe.is_fifo()


def test_a_descriptor_is_written_where_the_shell_left_it(tmp_path):
    with open(tmp_path / "log", "ab", buffering=0) as log:
        log.write(b"before ")
        put(f"/dev/fd/{log.fileno()}", b"after")
    assert (tmp_path / "log").read_bytes() == b"before after"


def test_the_longest_name_works(tmp_path):
    put(tmp_path / ("n" * 255), b"data")
    assert (tmp_path / ("n" * 255)).read_bytes() == b"data"


@pytest.mark.parametrize(
    ("name", "cause"), [(".", "a folder"), ("absent/out", "no folder"), ("n" * 300, "too long")]
)
def test_impossible_paths_are_refused(name, cause, tmp_path):
    with pytest.raises(UsageError, match=cause):
        put(tmp_path / name, b"")


def test_other_failures_in_the_block_are_not_blamed_on_the_output(tmp_path):
    with pytest.raises(FileNotFoundError), atomic_file(tmp_path / "out"):
        (tmp_path / "absent").read_bytes()
    assert not os.listdir(tmp_path)

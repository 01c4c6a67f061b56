"""Run every example in the README and in docs/.

A page's examples run in order, in a folder that holds copies of data/ and jobs/. Python blocks are
scripts, or doctests if they have prompts. In a console block each ``$`` line is a command, and the
lines after it are its standard output, in which ``...`` stands for anything.
"""

import doctest
import os
import re
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

import emgraph

ROOT = Path(__file__).resolve().parent.parent
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
FLAGS = doctest.ELLIPSIS | doctest.NORMALIZE_WHITESPACE


def examples(page):
    return re.findall(r"^```(python|console)\n(.*?)^```$", page.read_text(), re.M | re.S)


def run_console(block):
    path = os.pathsep.join([os.path.dirname(sys.executable), os.environ["PATH"]])
    for command, expected in re.findall(r"^\$ ((?:.*\\\n)*.*)\n((?:(?!\$ ).*\n)*)", block, re.M):
        done = subprocess.run(
            ["bash", "-c", command.replace("scripts/emgraph", "emgraph")],
            env=os.environ | {"PATH": path, "LC_ALL": "C"},
            capture_output=True,
            text=True,
            check=False,
        )
        assert done.returncode == 0 or "cycles" in command and done.returncode == 1, done.stderr
        assert "error:" not in done.stderr, done.stderr
        assert doctest.OutputChecker().check_output(expected, done.stdout, FLAGS), done.stdout


def run_python(block, names, page):
    if not block.startswith(">>>"):
        exec(compile(block, str(page), "exec"), names)
        return
    test = doctest.DocTestParser().get_doctest(block, names, page.name, str(page), 0)
    assert not doctest.DocTestRunner(optionflags=FLAGS).run(test, clear_globs=False).failed
    names.update(test.globs)


@pytest.mark.parametrize("page", list(filter(examples, PAGES)), ids=lambda page: page.name)
def test_examples(page, tmp_path, monkeypatch):
    for folder in ("data", "jobs"):
        shutil.copytree(ROOT / folder, tmp_path / folder)
    monkeypatch.chdir(tmp_path)
    names = {"__name__": "example"}
    for language, block in examples(page):
        if language == "console":
            run_console(block)
        else:
            run_python(block, names, page)


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    for target, anchor in re.findall(r"\]\((?!https?:)([^)#]*)#?([^)]*)\)", page.read_text()):
        linked = page.parent / target if target else page
        assert linked.exists(), target
        if anchor:
            headings = re.findall(r"^#+ (.*)", linked.read_text(), re.M)
            assert anchor in [re.sub(r"[^\w -]", "", h).lower().replace(" ", "-") for h in headings]


def test_the_example_of_load():
    failed, attempted = doctest.testmod(sys.modules[emgraph.load.__module__])
    assert (failed, attempted > 0) == (0, True)


def test_the_library_page_names_everything_public():
    text = "".join(page.read_text() for page in PAGES)
    methods = [name for name in vars(emgraph.Graph) if not name.startswith("_")]
    for name in (*emgraph.__all__, *emgraph.external.__all__, *methods):
        assert re.search(rf"`[\w.]*\b{name}\b", text), name

"""Run every example in the README and in docs/.

A page's examples run in order, in a folder that holds copies of data/ and jobs/. Python blocks are
scripts, or doctests if they have prompts. In a console block each ``$`` line is a command, and the
lines after it are its standard output, in which ``...`` stands for anything. A toml block is a job
file in jobs/. No other kind of block is allowed.
"""

import doctest
import os
import re
import runpy
import shutil
import subprocess
import sys
from importlib import import_module
from pathlib import Path
from textwrap import dedent

import pytest

import emgraph

ROOT = Path(__file__).resolve().parent.parent
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md")), ROOT / "data" / "README.md"]
FLAGS = doctest.ELLIPSIS | doctest.NORMALIZE_WHITESPACE


def examples(page):
    blocks = re.findall(r"^( *)```(.*)\n((?s:.*?))^\1```$", page.read_text(), re.M)
    return [(language, dedent(block)) for _, language, block in blocks]


def run_console(block):
    assert block.startswith("$ "), block
    path = os.pathsep.join([os.path.dirname(sys.executable), os.environ["PATH"]])
    for command, expected in re.findall(r"^\$ ((?:.*\\\n)*.*)\n((?:(?!\$ ).*\n)*)", block, re.M):
        done = subprocess.run(
            ["bash", "-c", command.replace("scripts/emgraph", "emgraph")],
            env=os.environ | {"PATH": path, "LC_ALL": "C"},
            capture_output=True,
            text=True,
            check=False,
        )
        statuses = {2} if "error:" in expected else {0, 1} if "cycles" in command else {0}
        assert done.returncode in statuses, done.stderr
        assert "error:" not in done.stderr, done.stderr
        assert doctest.OutputChecker().check_output(expected, done.stdout, FLAGS), done.stdout


def run_toml(block):
    Path("jobs/example.toml").write_text(block)
    assert emgraph.run_job("jobs/example.toml")


def run_python(block, names, page):
    assert '"__main__"' not in block, "what is under such a guard would not run"
    if not block.startswith(">>>"):
        exec(compile(block, str(page), "exec"), names)
        return
    test = doctest.DocTestParser().get_doctest(block, names, page.name, str(page), 0)
    assert not doctest.DocTestRunner(optionflags=FLAGS).run(test, clear_globs=False).failed
    names.update(test.globs)


def name_of(page):
    return str(page.relative_to(ROOT))


RUNNERS = {"console": run_console, "toml": run_toml}


@pytest.mark.parametrize(
    "page",
    [
        pytest.param(p, marks=[pytest.mark.slow] * (p.name == "sweeps.md"))
        for p in PAGES
        if examples(p)
    ],
    ids=name_of,
)
def test_examples(page, tmp_path, monkeypatch):
    for folder in ("data", "jobs"):
        shutil.copytree(ROOT / folder, tmp_path / folder)
    monkeypatch.chdir(tmp_path)
    names = {"__name__": "example"}
    for language, block in examples(page):
        if language == "python":
            run_python(block, names, page)
        else:
            RUNNERS[language](block)


@pytest.mark.parametrize("page", PAGES, ids=name_of)
def test_every_block_is_of_a_kind_that_is_run(page):
    assert {language for language, _ in examples(page)} <= {"python", *RUNNERS}
    assert len(re.findall(r"^ *(?:```|~~~)", page.read_text(), re.M)) == 2 * len(examples(page))


@pytest.mark.parametrize("page", PAGES, ids=name_of)
def test_links_lead_somewhere(page):
    for target, anchor in re.findall(r"\]\((?!https?:)([^)#]*)#?([^)]*)\)", page.read_text()):
        linked = page.parent / target if target else page
        assert linked.exists(), target
        if anchor:
            headings = re.findall(r"^#+ (.*)", linked.read_text(), re.M)
            assert anchor in [re.sub(r"[^\w -]", "", h).lower().replace(" ", "-") for h in headings]


def test_the_examples_in_docstrings(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    package = Path(emgraph.__file__).parent
    paths = [path for path in package.rglob("*.py") if re.search("^ *>>> ", path.read_text(), re.M)]
    assert paths
    for path in paths:
        name = ".".join(path.relative_to(package.parent).with_suffix("").parts)
        failed, attempted = doctest.testmod(import_module(name.removesuffix(".__init__")))
        assert (failed, attempted > 0) == (0, True), name


def test_the_manual_names_everything_public():
    text = "".join(page.read_text() for page in PAGES)
    methods = [name for name in dir(emgraph.Graph) if not name.startswith("_")]
    for name in (*emgraph.__all__, *emgraph.external.__all__, *methods):
        assert re.search(rf"`[\w.]*\b{name}\b", text), name


def test_the_reference_of_commands_is_fresh():
    script = runpy.run_path(str(ROOT / "scripts" / "write_reference.py"))
    assert script["PAGE"].read_text() == script["fresh_page"](), "run scripts/write_reference.py"


def test_the_readme_leads_to_every_page():
    readme = (ROOT / "README.md").read_text()
    pages = map(name_of, (ROOT / "docs").rglob("*.md"))
    assert [page for page in pages if f"]({page})" not in readme] == []

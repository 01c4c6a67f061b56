"""The layers of docs/architecture.md, and the rules that keep them apart."""

import ast
import re
from graphlib import TopologicalSorter
from pathlib import Path

import pytest

import emgraph
from emgraph.commands.registry import COMMANDS

PACKAGE = Path(emgraph.__file__).parent
FILES = {
    ".".join(path.relative_to(PACKAGE.parent).with_suffix("").parts).removesuffix(".__init__"): path
    for path in PACKAGE.rglob("*.py")
}


def imports_of(module):
    """Every module of ours that it imports, inside functions and for type checking too."""
    found = set()
    for node in ast.walk(ast.parse(FILES[module].read_text())):
        if isinstance(node, ast.Import):
            found |= {alias.name for alias in node.names}
        elif isinstance(node, ast.ImportFrom):
            inner = (f"{node.module}.{alias.name}" for alias in node.names)
            found |= {name if name in FILES else node.module for name in inner}
    return found & FILES.keys()


def test_no_import_circle_among_modules_or_packages():
    modules = {module: imports_of(module) for module in FILES if module != "emgraph"}
    assert len(list(TopologicalSorter(modules).static_order())) == len(modules)
    packages = {}
    for module, imported in modules.items():
        own = module.split(".")[1]
        packages.setdefault(own, set()).update({name.split(".")[1] for name in imported} - {own})
    order = list(TopologicalSorter(packages).static_order())
    assert packages["external"] == {"errors", "suggestions"} and order.index("edges") < order.index(
        "cliques"
    )
    assert not packages["running"] & {"cliques", "cycles", "ordering"}


@pytest.mark.parametrize(
    ("pattern", "allowed"),
    [
        (r"budget\.available", r"$^"),
        (r"(<<|>>)=? (np\.uint64\()?32\b", r"emgraph\.(edges|external)\.|.*_kernel$"),
        (r"\bThread\(|ThreadPoolExecutor", r"emgraph\.(cli\.|external\.thread_pool)"),
    ],
    ids=["free memory", "packing of edges", "threads"],
)
def test_what_only_one_layer_may_do(pattern, allowed):
    doers = [module for module, path in FILES.items() if re.search(pattern, path.read_text())]
    assert [module for module in doers if not re.match(allowed, module)] == []


def test_a_command_cannot_accept_an_option_and_ignore_it(tmp_path):
    from dataclasses import replace

    from emgraph.commands.options import flag

    with emgraph.load([(1, 2)]) as graph:
        for command in COMMANDS.values():
            if command.takes_graph:
                widened = replace(command, options=(*command.options, flag("novel", "")))
                given = {"novel": True, "length": 3, "size": 3, "output": str(tmp_path / "out")}
                with pytest.raises(TypeError, match="novel"):
                    widened.answer(graph, given)

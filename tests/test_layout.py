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


LAYERS = [
    "__main__",
    "cli",
    "jobs networkx_backend",
    "commands",
    "sweeping",
    "api",
    "page",
    "cliques cycles rings",
    "components ordering",
    "running",
    "store",
    "reading generators",
    "edges writing",
    "external",
    "lengths progress_bar quantities rows suggestions",
    "errors _version",
]


def test_imports_point_down_the_layers():
    depth = {name: at for at, layer in enumerate(LAYERS) for name in layer.split()}
    upwards = [
        (module, imported)
        for module in FILES.keys() - {"emgraph"}
        for imported in imports_of(module) - {"emgraph"}
        if (own := module.split(".")[1]) != (other := imported.split(".")[1])
        and depth[other] <= depth[own]
    ]
    assert upwards == []


def test_no_import_circle_among_modules():
    modules = {module: imports_of(module) for module in FILES if module != "emgraph"}
    assert len(list(TopologicalSorter(modules).static_order())) == len(modules)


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

    from emgraph.api.options import flag

    with emgraph.load([(1, 2)]) as graph:
        for command in COMMANDS.values():
            if command.takes_graph:
                widened = replace(command, options=(*command.options, flag("novel", "")))
                given = {"novel": True, "length": 3, "size": 3, "output": str(tmp_path / "out")}
                with pytest.raises(TypeError, match="novel"):
                    widened.answer(graph, given)

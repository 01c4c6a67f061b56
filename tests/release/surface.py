"""Describe the public surface of the importable emgraph: names, signatures, options, report keys.

``python surface.py > COMMIT.json`` records a release. A record is never rewritten.
"""

import dataclasses
import inspect
import json
import re
import typing

import click
import pyarrow as pa

import emgraph
import emgraph.external

# What docs/theory/io-model.md makes public of these classes. Of the others, all members count.
LISTED_MEMBERS = {
    "Machine": ["__init__", "io", "phase", "store", "writer", "close"],
    "Run": ["items", "scan", "read", "delete"],
    "RunWriter": ["write", "finish", "abandon"],
    "Ledger": ["total", "phases"],
}
MADE_BY_THE_LIBRARY = ("Graph", "Result", "Cliques", "Ordering", "Cores", "Rings")


def parameters(function):
    """[name, kind, default] for each parameter, with a TypedDict of keywords spelt out."""
    found = []
    for name, parameter in inspect.signature(function).parameters.items():
        if parameter.kind is parameter.VAR_KEYWORD and typing.get_args(parameter.annotation):
            keywords = sorted(typing.get_args(parameter.annotation)[0].__optional_keys__)
            found += [[keyword, "KEYWORD_ONLY", "optional"] for keyword in keywords]
        else:
            default = (
                "required" if parameter.default is parameter.empty else repr(parameter.default)
            )
            found.append([name, parameter.kind.name, default])
    return found


def library():
    found = {}
    for module in (emgraph, emgraph.external):
        for name in module.__all__:
            value, path = getattr(module, name), f"{module.__name__}.{name}"
            found[path] = parameters(value) if inspect.isfunction(value) else None
            if not inspect.isclass(value):
                continue
            if issubclass(value, BaseException):
                bases = (base.__name__ for base in value.__mro__[1:])
                found |= {f"{path} is {base}": None for base in bases}
                continue
            members = [member for member in dir(value) if not member.startswith("_")]
            members += [
                m for m in dir(value) if m in ("__iter__", "__enter__", "__arrow_c_stream__")
            ]
            if dataclasses.is_dataclass(value) and name not in MADE_BY_THE_LIBRARY:
                members.append("__init__")
            for member in LISTED_MEMBERS.get(name, members):
                attribute = getattr(value, member)
                found[f"{path}.{member}"] = (
                    parameters(attribute) if inspect.isfunction(attribute) else None
                )
    return found


def options(command, prefix="emgraph"):
    """For each command's options and arguments, whether it takes a value."""
    found = {prefix: None}
    for position, parameter in enumerate(command.params):
        if isinstance(parameter, click.Argument):
            found[f"{prefix} argument {position}"] = True
        else:
            flags = (*parameter.opts, *parameter.secondary_opts)
            found |= {f"{prefix} {flag}": not parameter.is_flag for flag in flags}
    for name, inner in getattr(command, "commands", {}).items():
        found |= options(inner, f"{prefix} {name}")
    return found


def keys(value, prefix):
    """The path of every key in a JSON value."""
    if isinstance(value, list):
        return {key for item in value for key in keys(item, prefix + "[]")}
    if not isinstance(value, dict):
        return set()
    paths = {f"{prefix}.{name}": item for name, item in value.items()}
    return set(paths).union(*(keys(item, path) for path, item in paths.items()))


def report_keys():
    edges = [(u, v) for u in range(9) for v in range(u) if (u + v) % 4]
    with emgraph.load(edges, model="M=1024,B=8") as graph:
        info = graph.info()
        graph.cores()
        graph.count_cliques(order="approx")
        graph.find_cycle(4, method="degenerate", order="approx")
        found = keys(graph.report(), "report") | keys(info, "info")
        graph.count_k_cliques(3)
        found |= keys(graph.report()["k_cliques"], "report.k_cliques")
    payments = pa.table({"from": [1, 2, 3], "to": [2, 3, 1], "day": [3, 4, 5]})
    with emgraph.load(payments, time="day") as graph:
        graph.count_rings(3)
        found |= keys(graph.report()["rings"], "report.rings")
    [row] = emgraph.sweep("order", graph=[edges], M=1024, B=8)
    return sorted(found | keys(row, "sweep"))


def surface():
    from emgraph.cli.parser import emgraph as group

    return {"library": library(), "options": options(group), "keys": report_keys()}


if __name__ == "__main__":
    print(re.sub(r', ("(emgraph|report|info|sweep))', r",\n\1", json.dumps(surface())))

"""Write the commands and options into docs/reference/commands.md, from their declarations.

Run it with .venv/bin/python after changing an option or its help. It replaces only the part of the
page between the two markers.
"""

import inspect
import re
from collections.abc import Iterable, Iterator
from pathlib import Path

import click

from emgraph.api.options import ORDERING
from emgraph.cli.parser import emgraph
from emgraph.commands.options import HTML, OUTPUT, OUTPUT_FORMAT, READING, REPORT, RESOURCES
from emgraph.commands.registry import COMMANDS
from emgraph.generators.catalogue import KINDS

PAGE = Path(__file__).resolve().parent.parent / "docs" / "reference" / "commands.md"
BEGIN, END = "<!-- scripts/write_reference.py writes from here. -->", "<!-- It stops here. -->"

SHARED = {
    "reading": [option.name for option in READING],
    "ordering": [option.name for option in ORDERING],
    "output": [*(option.name for option in (OUTPUT, OUTPUT_FORMAT, REPORT, HTML)), "quiet"],
    "resources": [option.name for option in RESOURCES],
}
"""The options that many commands have. Each group is tabled once, as ``cliques`` declares it."""

Rows = dict[str, tuple[str, str]]
"""By an option's name: how it is written, and its help."""


def rows_of(command: click.Command) -> Rows:
    rows = {}
    for option in command.params:
        if isinstance(option, click.Option):
            flags = ", ".join([*sorted(option.opts, key=len), *option.secondary_opts])
            rows[str(option.name)] = f"{flags} {option.metavar or ''}".strip(), option.help or ""
    return rows


def markdown(text: str) -> str:
    """Plain text on one line, with the names of options set as code."""
    text = re.sub(r"([*<\\])", r"\\\1", " ".join(text.split()))
    text = re.sub(r"\[default: (.*?)\]", r"Default: \1.", text)
    return re.sub(r"(?<![\w-])--[a-z][a-z-]*", r"`\g<0>`", text)


def table(heading: str, rows: Iterable[tuple[str, str]]) -> str:
    lines = [f"| {heading} | meaning |", "|---|---|"]
    for name, text in rows:
        lines.append(
            "| `{}` | {} |".format(*(c.replace("|", "\\|") for c in (name, markdown(text))))
        )
    return "\n".join(lines)


def command_section(name: str, command: click.Command, shared: dict[str, Rows]) -> Iterator[str]:
    own, others = rows_of(command), []
    for group, rows in shared.items():
        same = [option for option in rows if own.get(option) == rows[option]]
        if len(same) == len(rows):
            others.append(f"[{group}](#options-for-{group})")
        else:
            others += [f"`--{option.replace('_', '-')}`" for option in same]
        own = {option: row for option, row in own.items() if option not in same}
    yield f"## {name}"
    paragraphs = inspect.cleandoc(command.help or "").split("\n\n")
    arguments = [
        p.metavar or p.human_readable_name for p in command.params if p.name not in rows_of(command)
    ]
    usage = " ".join(["emgraph", name, *arguments])
    # What GRAPH may be is said once, at the top of the page.
    yield f"`{usage}`: " + " ".join(markdown(p) for p in paragraphs if not p.startswith("GRAPH is"))
    if own:
        required = {o.name for o in getattr(COMMANDS.get(name), "options", ()) if o.required}
        rows = ((flags, text + " Required." * (n in required)) for n, (flags, text) in own.items())
        yield table("option", rows)
    yield f"Shared options: {', '.join(others)}."


def generate_section(group: click.Group) -> Iterator[str]:
    yield "## generate"
    yield f"`emgraph generate KIND`: {markdown(group.help or '')}"
    lines = ["| kind | graph | parameters |", "|---|---|---|"]
    for name, kind in KINDS.items():
        rows = rows_of(group.commands[name])
        required = [parameter.name.upper() for parameter in kind.parameters if parameter.required]
        helps = [markdown(f"--{p.name}: {rows.pop(p.name)[1]}") for p in kind.parameters]
        cells = f"`{' '.join([name, *required])}`", markdown(kind.help), "<br>".join(helps)
        lines.append(f"| {' | '.join(cells)} |")
    yield "\n".join(lines)
    yield table("option of every kind", rows.values())


def sections() -> Iterator[str]:
    of_cliques = rows_of(emgraph.commands["cliques"])
    shared = {group: {n: of_cliques[n] for n in names} for group, names in SHARED.items()}
    for name, command in emgraph.commands.items():
        if isinstance(command, click.Group):
            yield from generate_section(command)
        else:
            yield from command_section(name, command, shared)
    for group, rows in shared.items():
        yield f"## Options for {group}"
        yield table("option", rows.values())


def fresh_page() -> str:
    before, _, rest = PAGE.read_text().partition(BEGIN)
    return "\n\n".join([before + BEGIN, *sections(), END + rest.split(END)[1]])


if __name__ == "__main__":
    PAGE.write_text(fresh_page())

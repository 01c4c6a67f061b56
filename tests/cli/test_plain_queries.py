"""The quick parser may decline a command line, but must never read one differently from Click."""

import random

import click
import pytest

from emgraph.cli.actions import spelt
from emgraph.cli.parser import emgraph as group
from emgraph.cli.plain_queries import options_of, plain_query
from emgraph.commands.registry import COMMANDS

VALUES = ["3", "3", "3", " 4", "1_0", "-1", "0.5", "a,b", "a=b", "", "-", "--", "--count", "é"]
STRAYS = ["-q", "--quiet", "--no-header", "--no-count", "-h", "--", "-", "-oa", "-o=a", "--cou"]


def by_click(name, arguments):
    try:
        values = group.commands[name].make_context(name, list(arguments)).params
    except (click.ClickException, click.exceptions.Exit):
        return None
    unset = [key for key, v in values.items() if v is None or v == () or v is False]
    return {k: v for k, v in values.items() if k not in unset or (k == "header" and v is False)}


@pytest.mark.parametrize("name", [name for name, c in COMMANDS.items() if c.takes_graph])
def test_it_agrees_with_click(name):
    choose, options, taken = random.Random(name), options_of(COMMANDS[name]), 0
    for _ in range(300):
        groups = [["graph.txt"]] * choose.choice([0, 1, 1, 1, 1, 2])
        for option in choose.choices(choose.sample(options, 3), k=choose.randrange(4)):
            flag, value = spelt(option.name), choose.choice(VALUES)
            spellings = [[flag], [flag, value], [f"{flag}={value}"], [option.short or flag, value]]
            groups.append(choose.choice(spellings))
        groups += [[choose.choice(STRAYS)] for _ in range(choose.choice([0, 0, 1, 2]))]
        choose.shuffle(groups)
        arguments = [word for words in groups for word in words]
        if query := plain_query([name, *arguments]):
            assert query == (COMMANDS[name], by_click(name, arguments)), arguments
            taken += 1
    assert taken > 30


@pytest.mark.parametrize("name", ["k_cliques", "sweep", "generate", "run", "--help", "a.b", ""])
def test_only_queries_are_taken(name):
    assert plain_query([name, "graph.txt"]) is None

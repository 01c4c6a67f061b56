"""The recipe of docs/architecture.md: one declaration gives a result, a job's step and a page."""

from collections import Counter
from functools import partial
from typing import NamedTuple

import networkx as nx
import pytest

import emgraph
from emgraph.api.graph import context_of
from emgraph.api.options import Option
from emgraph.api.query import Answer, Query
from emgraph.api.results import Result
from emgraph.commands.queries import command_of
from emgraph.commands.registry import COMMANDS
from emgraph.jobs import file as job_file
from emgraph.ordering.core_numbers import core_rows
from emgraph.page.digests import Leaders
from emgraph.page.drawings import draw
from emgraph.page.findings import Findings


class Disc(NamedTuple):
    radius: int


@draw.register
def _disc(disc: Disc):
    return [f'<circle r="{disc.radius}"/>'], 100, "A disc", ""


class ScaledCores(Query):
    name, help = "scaled-cores", "Print a multiple of each core number."
    options = (Option("factor", "int", "K", "Multiply by K.", required=True),)

    def rows(self):
        dataset, factor = self.context.dataset, self.keywords["factor"]

        def produce():
            for chunk in core_rows(dataset.peeling, dataset.labels):
                yield chunk._replace(numbers=(chunk.numbers[0] * factor,))

        return self.result(Result, self.layout("vertex", "scaled"), produce)

    def answer(self, form, target):
        return Answer("scaled cores", "written", self.rows().write(target))

    def findings(self):
        counts = Counter()
        leaders = self.rows()._digest(partial(Leaders.of, histogram=counts))
        pictures = [Disc(max(counts))]
        return Findings("Scaled cores", "vertex", "value", counts, leaders.top, pictures=pictures)


PEER = nx.karate_club_graph()
EXPECTED = {vertex: 3 * core for vertex, core in nx.core_number(PEER).items()}


def test_in_the_library(tmp_path):
    with emgraph.load(PEER) as graph:
        result = ScaledCores(context_of(graph), {"factor": 3}).rows()
        assert dict(result) == EXPECTED
        result.write_html(tmp_path / "page.html")
        with pytest.raises(TypeError, match="colour"):
            ScaledCores(context_of(graph), {"colour": 3})
    assert '<circle r="12"/>' in (tmp_path / "page.html").read_text()


def test_as_a_step_of_a_job(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setitem(COMMANDS, ScaledCores.name, command_of(ScaledCores))
    monkeypatch.setattr(job_file, "_COMMAND", job_file._COMMAND._replace(choices=tuple(COMMANDS)))
    nx.write_edgelist(PEER, "graph.txt", data=False)
    (tmp_path / "job.toml").write_text(JOB)
    emgraph.run_job("job.toml")
    lines = (tmp_path / "out.csv").read_text().split()
    assert lines[0] == "vertex,scaled"
    assert dict(map(int, line.split(",")) for line in lines[1:]) == EXPECTED
    assert "factor 3" in (tmp_path / "page.html").read_text()


JOB = """
[input]
path = "graph.txt"

[[step]]
command = "scaled-cores"
factor = 3
output = "out.csv"
html = "page.html"
"""

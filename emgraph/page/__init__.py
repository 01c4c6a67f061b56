"""One self-contained HTML page about a result.

``surveys`` asks the graph for a bounded digest of the result, which ``document`` lays out and
``drawings`` draws.
"""

import os
from collections.abc import Iterator
from contextlib import contextmanager

from emgraph.errors import UsageError
from emgraph.page.document import document
from emgraph.page.findings import Known
from emgraph.page.surveys import histogram_of, survey
from emgraph.question import Question
from emgraph.writing import atomic_file, check_writable

__all__ = ["Known", "repeatable", "write_page"]


@contextmanager
def repeatable(question: Question) -> Iterator[None]:
    """Which results come before a limit depends on how threads race, so one thread finds them."""
    machine = question.graph._machine
    threads = machine.threads
    if question.keywords.get("limit") is not None:
        machine.threads = 1
    try:
        yield
    finally:
        machine.threads = threads


def write_page(
    question: Question, path: str | os.PathLike[str], known: Known | None = None
) -> None:
    """Survey the result and write its page. If nothing is ``known``, the search is run first.

    The survey's cost is the phase "html", and its queries leave no other trace in the report.
    """
    graph = question.graph
    check_writable(path)
    if question.keywords.get("scheduler") == "local":  # Each query would start its own cluster.
        question = question._replace(keywords=question.keywords | {"scheduler": None})
    for name, value in question.keywords.items():
        if isinstance(value, Iterator):
            raise UsageError(f"a page reads {name} more than once, so it cannot be an iterator.")
    with graph._lock.held():
        known = known or Known(histogram_of(question))
        sections, ledger = dict(graph._sections), graph._machine.ledger
        try:
            with ledger._all_as("html"), repeatable(question):
                findings = survey(question, known)
        finally:
            graph._sections.clear()
            graph._sections.update(sections)
        page = document(findings, question.keywords, graph.report()).encode()
        with ledger.phase("html"), atomic_file(path) as file:
            file.write(page)
            ledger.meter("write").add(len(page))

"""The declaration of a query, which the library, the commands, jobs and the page all read."""

import os
from abc import ABC, abstractmethod
from collections.abc import Iterator
from contextlib import contextmanager
from copy import copy
from typing import Any, ClassVar, NamedTuple, Self, TypeVar

from emgraph.api.context import Context
from emgraph.api.options import ORDERING, Option, Options, Speller
from emgraph.api.query_lock import Producer
from emgraph.api.results import Result
from emgraph.errors import UsageError
from emgraph.ordering import OrderOptions
from emgraph.page.document import document
from emgraph.page.findings import Findings
from emgraph.writing import Layout, Target, atomic_file, check_writable
from emgraph.writing.short_results import write_table

ResultType = TypeVar("ResultType", bound=Result)

ROWS = "rows"
"""The form of the answer when no option chooses another."""


class Answer(NamedTuple):
    """What a command found. All of it can be kept as JSON.

    A short answer is held whole in ``value``, and the query's ``write`` knows its ``form``. Any
    other was streamed to its output: its form is "written", and its value the number of rows.
    ``remark`` follows the summary on the command line.
    """

    summary: str
    form: str
    value: Any
    label_type: str = ""
    remark: str = ""
    exit_status: int = 0


class Query(ABC):
    """A subclass declares a kind of query, and an instance is one such query of an open graph."""

    name: ClassVar[str]
    """The name of its command."""
    help: ClassVar[str]
    options: ClassVar[tuple[Option, ...]] = ()
    measure: ClassVar[str] = "size"
    """What the number of vertices in a result is called."""
    tabbed_forms: ClassVar[tuple[str, ...]] = ()
    """The forms that are documented to be tab-separated text even in a .csv or a .json file."""
    graph_forms: ClassVar[tuple[str, ...]] = ("subgraph",)
    """The forms whose rows are edges, and so can be written as GraphML or GEXF."""

    def __init__(self, context: Context, keywords: Options) -> None:
        """``keywords`` are values of the options that are not forms. None is the same as absent."""
        known = sorted(option.name for option in self.options if option.kind != "form")
        for name in (name for name in keywords if name not in known):
            raise TypeError(
                f"unexpected keyword argument {name!r}; the keywords are {', '.join(known)}."
            )
        self.context = context
        self.keywords = {name: value for name, value in keywords.items() if value is not None}

    @classmethod  # noqa: B027
    def check(cls, options: Options, spell: Speller) -> None:
        """Refuse what can be refused of a command's options before the graph is read."""

    @classmethod
    def form_of(cls, options: Options) -> str:
        chosen = (o.name for o in cls.options if o.kind == "form" and options.get(o.name))
        return next(chosen, ROWS)

    @classmethod
    def seeks(cls, options: Options) -> dict[str, bool] | None:
        """For a query of rows: the roles whose columns are to be found, and if each is required."""
        return None

    @classmethod
    def writes_parts(cls, options: Options) -> bool:
        """Whether a cluster's workers write the answer themselves, as parts of a Parquet table."""
        return False

    @abstractmethod
    def rows(self) -> Result:
        """The result as the library gives it."""

    @abstractmethod
    def answer(self, form: str, target: Target) -> Answer:
        """Run the query for a command. A long answer is written to ``target`` as it is found."""

    @classmethod
    def write(cls, answer: Answer, target: Target) -> None:
        """Write a short answer, which may have come from a job's journal."""
        if answer.form == "count":
            write_table({"count": int}, [[answer.value]], target)
        elif answer.form == "estimate":
            write_table({"name": str, "value": int}, answer.value, target)
        else:
            write_table({cls.measure: int, "count": int}, answer.value, target)

    def findings(self) -> Findings:
        """What the page shows. A query that defines this gets ``--html`` and ``write_html``."""
        raise NotImplementedError

    @classmethod
    def has_page(cls) -> bool:
        return cls.findings is not Query.findings

    def but(self, **changes: Any) -> Self:
        """The same query with some keywords changed."""
        return type(self)(self.context, self.keywords | changes)

    @property
    def ordering(self) -> OrderOptions:
        given = self.keywords.get
        return OrderOptions(given("order", "auto"), given("epsilon", 1.0), given("rounds", "auto"))

    def keywords_except(self, *names: str) -> dict[str, Any]:
        """The rest are for the algorithm, which refuses any that it does not know."""
        used = {*names, "scheduler", *(option.name for option in ORDERING)}
        return {name: value for name, value in self.keywords.items() if name not in used}

    def layout(self, column: str, *numbers: str, form: str = ROWS, **more: Any) -> Layout:
        """The layout of rows that each have a label in ``column``, and then some ``numbers``."""
        tabs = form in self.tabbed_forms
        return Layout(column, False, self.context.label_type, numbers, keeps_tabs=tabs, **more)

    def result(self, kind: type[ResultType], layout: Layout, produce: Producer) -> ResultType:
        return self.bound(kind(self.context.machine, self.context.lock, layout, produce))

    def bound(self, result: ResultType, *, with_page: bool = True) -> ResultType:
        """Tell a result what it needs to know of the query that made it."""
        store = self.context.dataset.store
        result._store = None if store is None else store.path
        result._before_typed_output = self.context.dataset.warn_if_text_became_integers
        result._is_on_cluster = "scheduler" in self.keywords
        result._write_page = self.write_page if with_page and self.has_page() else None
        return result

    @contextmanager
    def repeatable(self, *, always: bool = False) -> Iterator[None]:
        """Search on one thread under a limit, or ``always``, so that results keep their order."""
        machine = self.context.machine
        threads = machine.threads
        if always or "limit" in self.keywords:
            machine.threads = 1
        try:
            yield
        finally:
            machine.threads = threads

    def expect_page(self) -> None:  # noqa: B027
        """A page will follow, so the search may keep what that needs."""

    def prepare_page(self) -> None:  # noqa: B027
        """Do the work that the page reports as the query's own, if it is not done yet."""

    def write_page(self, path: str | os.PathLike[str]) -> None:
        check_writable(path)
        for name, value in self.keywords.items():
            if isinstance(value, Iterator):
                raise UsageError(
                    f"a page reads {name} more than once, so it cannot be an iterator."
                )
        query, context = copy(self), self.context
        if self.keywords.get("scheduler") == "local":  # Each search would start its own cluster.
            query.keywords = {k: v for k, v in self.keywords.items() if k != "scheduler"}
        with context.lock.held():
            query.expect_page()
            query.prepare_page()
            with context.aside("html"), query.repeatable():
                findings = query.findings()
            page = document(findings, self.keywords, context.report()).encode()
            with context.machine.ledger.phase("html"), atomic_file(path) as file:
                file.write(page)
                context.machine.ledger.meter("write").add(len(page))

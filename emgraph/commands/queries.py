"""The command of a query, made from its declaration."""

import os
from contextlib import nullcontext
from typing import Any

from emgraph.api.graph import Graph, context_of
from emgraph.api.options import Options, Speller
from emgraph.api.query import Answer, Query
from emgraph.commands.command import Command
from emgraph.commands.options import HTML, OUTPUT, REPORT
from emgraph.errors import UsageError
from emgraph.writing import Target, format_of
from emgraph.writing.destination import TYPED_FORMATS


def command_of(kind: type[Query]) -> Command:
    forms = [option.name for option in kind.options if option.kind == "form"]

    def check(options: Options, spell: Speller) -> None:
        if len(chosen := [spell(name) for name in forms if options.get(name)]) > 1:
            raise UsageError(f"{chosen[0]} and {chosen[1]} cannot be used together.")
        kind.check(options, spell)
        if "html" in options:
            _check_page(command.files_read(options), options, spell)

    def run(graph: Graph, target: Target, html: str | None = None, **options: Any) -> Answer:
        query = kind(context_of(graph), {k: v for k, v in options.items() if k not in forms})
        if html:
            query.expect_page()
        with query.repeatable() if html else nullcontext():
            answer = query.answer(kind.form_of(options), target)
        if answer.form == "cycle" and answer.value and format_of(target)[0] in TYPED_FORMATS:
            query.context.dataset.warn_if_text_became_integers()
        if html:
            query.write_page(html)
        return answer

    command = Command(
        kind.name,
        kind.help,
        (*kind.options, OUTPUT, REPORT, *[HTML] * kind.has_page()),
        run,
        kind.write,
        check=check,
        writes_parts=kind.writes_parts,
        seeks=kind.seeks,
        keeps_tabs=lambda options: kind.form_of(options) in kind.tabbed_forms,
        is_graph=lambda options: kind.form_of(options) in kind.graph_forms,
    )
    return command


def _check_page(files_read: list[str], options: Options, spell: Speller) -> None:
    if options["html"] == "-":
        raise UsageError(f"{spell('html')} needs the name of a file.")
    for path in files_read:
        if path == "-" or os.path.exists(path) and not os.path.isfile(path) | os.path.isdir(path):
            raise UsageError(
                f"{spell('html')} reads {'standard input' if path == '-' else path} more than "
                "once, which a pipe does not allow. Save it to a file first."
            )

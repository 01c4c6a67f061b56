"""``--html``: a command's answer, and then its page."""

import os
from collections.abc import Callable, Iterable, Mapping
from typing import Any

from emgraph.errors import UsageError
from emgraph.page import Known, repeatable, write_page
from emgraph.question import Question

_FORMS = ("all", "count", "histogram", "per_vertex", "tree")


def check_page(
    files_read: Iterable[str], options: Mapping[str, Any], spell: Callable[[str], str]
) -> None:
    if options["html"] == "-":
        raise UsageError(f"{spell('html')} needs the name of a file.")
    if options.get("estimate"):
        raise UsageError(f"{spell('estimate')} and {spell('html')} cannot be used together.")
    for path in files_read:
        if path == "-" or os.path.exists(path) and not os.path.isfile(path) | os.path.isdir(path):
            raise UsageError(
                f"{spell('html')} reads {'standard input' if path == '-' else path} more than "
                "once, which a pipe does not allow. Save it to a file first."
            )


def answer_with_page(
    graph: Any, command: str, options: Mapping[str, Any], run: Callable[[], Any], path: str
) -> Any:
    """``run`` gives the answer to the command's own ``options``, which are the library's too."""
    keywords = {name: value for name, value in options.items() if name not in _FORMS}
    if str(keywords.get("tail")).isdecimal():
        keywords["tail"] = int(keywords["tail"])
    question = Question(graph, command.replace("-", "_"), keywords)
    with repeatable(question):
        answer = run()
    if answer.form == "cycle":
        known = Known(only=[answer.value] if answer.value else [])
    elif options.get("per_vertex"):
        known = Known()
    else:
        sizes = graph.report()[question.method].get("histogram")
        known = Known(None if sizes is None else {int(size): n for size, n in sizes.items()})
    write_page(question, path, known)
    return answer

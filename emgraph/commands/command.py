"""What a command declares, and what it answers."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import partial
from typing import Any, NamedTuple

from emgraph.commands.options import OUTPUT_FORMAT, Option
from emgraph.commands.paging import answer_with_page
from emgraph.writing.destination import in_format, keeping_tabs
from emgraph.writing.short_results import write_table

Options = Mapping[str, Any]
Speller = Callable[[str], str]
"""Spells an option's name as the user would: ``--min-size`` or ``min_size``."""

_DESTINATIONS = ("output", "output_format", "report", "html")


class Answer(NamedTuple):
    """What a command found. All of it can be kept as JSON.

    A short answer is held whole in ``value``, and the command's ``write`` knows its ``form``. Any
    other was streamed to its output: its form is "written", and its value the number of rows.
    ``remark`` follows the summary on the command line.
    """

    summary: str
    form: str
    value: Any
    label_type: str = ""
    remark: str = ""
    exit_status: int = 0


def write_counts(answer: Answer, target: str | None, by: str = "size") -> None:
    """Write an answer whose form is "count" or "histogram"."""
    if answer.form == "count":
        write_table({"count": int}, [[answer.value]], target)
    else:
        write_table({by: int, "count": int}, answer.value, target)


def limit_reached(total: int, options: Options) -> str:
    return " (the limit)" if total == options.get("limit") else ""


@dataclass(eq=False, repr=False)
class Command:
    """``run(graph, target, **options)`` gets every option that was given, but the output as
    ``target``, which carries its format, and not the report. It hands what it does not use itself
    to the library, which refuses a keyword that it lacks, so no option can be accepted and ignored.
    """

    name: str
    position: int
    """Its place in the list of commands."""
    help: str
    options: tuple[Option, ...]
    run: Callable[..., Answer]
    write: Callable[[Answer, str | None], None] = write_counts
    required: tuple[str, ...] = ()
    exclusive: tuple[str, ...] = ()
    """Flags of which at most one may be given."""
    check: Callable[[Options, Speller], None] = lambda options, spell: None
    """Refuses what can be refused before the graph is read."""
    check_output: Callable[[str], None] | None = None
    """For an output that is not a file."""
    lists: Callable[[Options], bool] = lambda options: False
    """Whether the output is a plain listing, which a cluster's workers write in parts."""
    seeks: Callable[[Options], Mapping[str, bool] | None] = lambda options: None
    """For a query of rows: the roles whose columns are to be found, and if each is required."""
    keeps_tabs: Callable[[Options], bool] = lambda options: False
    """Whether the result is documented to be text even in a .csv or a .json file."""
    takes_graph: bool = True
    """If not, ``run`` gets all the options as they are, and nothing else."""

    def __post_init__(self) -> None:
        """Every command that writes a file takes its format."""
        names = [option.name for option in self.options]
        if "output" in names and self.check_output is None and OUTPUT_FORMAT.name not in names:
            after = names.index("output") + 1
            options = (*self.options[:after], OUTPUT_FORMAT, *self.options[after:])
            self.options = options

    def target(self, options: Options, *, warn: bool = False) -> Any:
        """The output, with its format if its name does not give that."""
        output = options.get("output")
        target = in_format(None if output == "-" else output, options.get("output_format"))
        if self.keeps_tabs(options):
            return keeping_tabs(target, warn=warn and not options.get("tree"))
        return target

    def answer(self, graph: Any, options: Options) -> Answer:
        names = {option.name for option in self.options} - set(_DESTINATIONS)
        own = {name: value for name, value in options.items() if name in names}
        run = partial(self.run, graph, self.target(options), **own)
        if "html" not in options:
            return run()
        return answer_with_page(graph, self.name, own, run, options["html"])

    def write_answer(self, answer: Answer, options: Options) -> None:
        if answer.form != "written":
            self.write(answer, self.target(options))

    def files_read(self, options: Options) -> list[str]:
        """What its options name for reading, beside the graph."""
        return self._paths(options, writes=False)

    def files_written(self, options: Options) -> list[str]:
        return [path for path in self._paths(options, writes=True) if path != "-"]

    def _paths(self, options: Options, writes: bool) -> list[str]:
        given = (o for o in self.options if o.kind == "path" and o.name in options)
        return [
            path
            for option in given
            if option.writes == writes
            for path in (options[option.name] if option.many else [options[option.name]])
        ]


def picked(options: Options, *names: str) -> dict[str, Any]:
    """Those of the named options that were given."""
    return {name: options[name] for name in names if name in options}

"""A command: what the command line and a job's step need in order to check it and run it."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any

from emgraph.api.options import Option, Options, Speller
from emgraph.api.query import Answer
from emgraph.commands.options import OUTPUT_FORMAT
from emgraph.writing.destination import in_format, keeping_tabs

_DESTINATIONS = ("output", "output_format", "report")


@dataclass(eq=False, repr=False)
class Command:
    """``run(graph, target, **options)`` gets every option that was given, but the output as
    ``target``, which carries its format, and not the report. It hands what it does not use itself
    to the library, which refuses a keyword that it lacks, so no option can be accepted and ignored.
    """

    name: str
    help: str
    options: tuple[Option, ...]
    run: Callable[..., Answer]
    write: Callable[[Answer, Any], None] | None = None
    """Writes a short answer."""
    check: Callable[[Options, Speller], None] = lambda options, spell: None
    """Refuses what can be refused before the graph is read."""
    check_output: Callable[[str], None] | None = None
    """For an output that is not a file."""
    writes_parts: Callable[[Options], bool] = lambda options: False
    """Whether the output is a plain listing, which a cluster's workers write in parts."""
    seeks: Callable[[Options], Mapping[str, bool] | None] = lambda options: None
    """For a query of rows: the roles whose columns are to be found, and if each is required."""
    keeps_tabs: Callable[[Options], bool] = lambda options: False
    """Whether the result is documented to be text even in a .csv or a .json file."""
    is_graph: Callable[[Options], bool] = lambda options: False
    """Whether the rows of the result are edges."""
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
        output = None if options.get("output") == "-" else options.get("output")
        target = in_format(output, options.get("output_format"), is_graph=self.is_graph(options))
        if self.keeps_tabs(options):
            return keeping_tabs(target, warn=warn and not options.get("tree"))
        return target

    def answer(self, graph: Any, options: Options) -> Answer:
        names = {option.name for option in self.options} - set(_DESTINATIONS)
        own = {name: value for name, value in options.items() if name in names}
        return self.run(graph, self.target(options), **own)

    def write_answer(self, answer: Answer, options: Options) -> None:
        if self.write is not None and answer.form != "written":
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

"""The commands, built from the declarations that they share with job files."""

from collections.abc import Callable, Iterable
from functools import partial
from typing import Any

import click

from emgraph._version import VERSION
from emgraph.api.options import Option
from emgraph.cli import actions
from emgraph.cli.console import Console
from emgraph.cli.stopping import Stopper
from emgraph.commands.options import OUTPUT, OUTPUT_FORMAT, READING, RESOURCES, THREADS, TMP_DIR
from emgraph.commands.registry import COMMANDS
from emgraph.errors import UsageError
from emgraph.generators.catalogue import KINDS, Kind
from emgraph.suggestions import unknown

_QUIET = Option("quiet", "flag", "", "No progress and no summary.", short="-q")
_GRAPH = "GRAPH is a file, a folder or pattern of parts, a stored graph, or - for standard input."


class _Group(click.Group):
    """Lists its commands in the order that they were added, and suggests one for a slip."""

    def list_commands(self, ctx: click.Context) -> list[str]:
        return list(self.commands)

    def resolve_command(self, ctx: click.Context, args: list[str]) -> Any:
        if (
            args[0] not in self.commands
            and not args[0].startswith("-")
            and not ctx.resilient_parsing
        ):
            what = "command" if ctx.parent is None else "kind of graph"
            ctx.fail(unknown(what, args[0], self.commands))
        return super().resolve_command(ctx, args)


def _parameter(option: Option) -> click.Option:
    flag = actions.spelt(option.name)
    if option.kind in ("flag", "form"):
        return click.Option([flag, *filter(None, [option.short])], is_flag=True, help=option.help)
    if option.kind == "switch":
        return click.Option([f"{flag}/--no-{flag[2:]}"], default=None, help=option.help)
    return click.Option(
        [*filter(None, {option.short, flag}), option.name],
        type=str if option.many else {"int": int, "float": float}.get(option.kind, str),
        multiple=True,
        metavar=option.metavar,
        help=option.help,
    )


def _command(
    name: str,
    help: str,
    action: Callable[..., int],
    options: Iterable[Option],
    parameters: Iterable[click.Parameter],
) -> click.Command:
    """A command that checks its options, and hands those that were given to ``action``."""
    known = tuple(options)

    @click.pass_obj
    def callback(stopper: Stopper, /, **values: Any) -> int:
        try:
            return actions.perform(action, known, values, stopper)
        except KeyboardInterrupt:  # Click would print an empty line.
            raise click.Abort from None

    declared = [*parameters, *map(_parameter, (*known, _QUIET))]
    return click.Command(name, params=declared, callback=callback, help=help)


def _generator(name: str, kind: Kind) -> click.Command:
    """The required parameters may also be given in order: ``generate hamming 6 2``."""
    required = [parameter for parameter in kind.parameters if parameter.required]

    def action(given: dict[str, Any], console: Console, stopper: Stopper) -> int:
        for parameter in required:
            if (positional := f"{parameter.name}_in_order") in given:
                if parameter.name in given:
                    raise UsageError(f"{parameter.name} is given twice.")
                given[parameter.name] = given.pop(positional)
        return actions.generate(name, given, console)

    parameters: list[click.Parameter] = [
        click.Argument([f"{p.name}_in_order"], type=p.type, required=False, metavar=p.name.upper())
        for p in required
    ]
    for p in kind.parameters:
        shown = p.help if p.default is None else f"{p.help}  [default: {p.default}]"
        parameters.append(
            click.Option([f"--{p.name}"], type=p.type, multiple=True, metavar="N", help=shown)
        )
    options = (
        Option("seed", "int", "N", "Seed of the random choices.  [default: 0]"),
        Option("copies", "int", "K", "Write K disjoint copies.", least=1),
        Option("scramble", "flag", "", "Spread the vertex numbers, one to one, over 64 bits."),
        OUTPUT._replace(help="Write here: .parquet, .csv, .jsonl, else text; add .gz to compress."),
        OUTPUT_FORMAT,
    )
    return _command(name, kind.help, action, options, parameters)


@click.group(
    cls=_Group, context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100}
)
@click.version_option(VERSION, "--version", message="emgraph %(version)s")
def emgraph() -> None:
    """Cliques, cycles, rings of payments, components and cores in graphs larger than RAM."""


def _add_commands(group: click.Group) -> None:
    for name, command in COMMANDS.items():
        if command.takes_graph:
            options, help = (*command.options, *RESOURCES, *READING), f"{command.help}\n\n{_GRAPH}"
            source = click.Argument(["source"], metavar="GRAPH")
            action = partial(actions.query, command)
            group.add_command(_command(name, help, action, options, [source]))
    kinds = [_generator(name, kind) for name, kind in KINDS.items()]
    help = "Write a generated graph as an edge list."
    group.add_command(_Group("generate", kinds, help=help, subcommand_metavar="KIND [ARGS]..."))
    job = click.Argument(["job"], metavar="JOB.toml")
    group.add_command(_command("run", "Run a job file, or go on with it.", actions.run, [], [job]))
    sweep, algorithm = COMMANDS["sweep"], click.Argument(["algorithm"])
    options, action = (*sweep.options[1:], THREADS, TMP_DIR), partial(actions.sweep, sweep)
    group.add_command(_command("sweep", sweep.help, action, options, [algorithm]))


_add_commands(emgraph)

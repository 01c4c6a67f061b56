"""Every command by its name, in the order of the help."""

from emgraph.api.queries import QUERIES
from emgraph.commands import importing, info, sweep
from emgraph.commands.queries import command_of

COMMANDS = {
    command.name: command
    for command in (*map(command_of, QUERIES), info.COMMAND, importing.COMMAND, sweep.COMMAND)
}

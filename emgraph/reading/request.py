"""What a reader is asked to do, and where it says what it found."""

from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Literal, NamedTuple

from emgraph.errors import InputError
from emgraph.external import Machine
from emgraph.reading.pieces import Reading

if TYPE_CHECKING:
    from emgraph.reading.values.selection import Selection


class TableLayout(NamedTuple):
    names: list[str] | None
    width: int
    ends: tuple[int, int]
    part: str = ""
    """The file that is laid out so."""
    rows: int = 0
    """How many of its rows were looked at."""


@dataclass(eq=False, repr=False)
class Request:
    machine: "Machine"
    reading: Reading
    format: str | None = None
    columns: tuple[str | int, str | int] | None = None
    header: bool | None = None
    encoding: str | None = None
    names: bool = False
    attributes: bool = False
    """The input is a table of vertices and their attributes, not a graph."""
    skip_missing: bool = False
    member: str | None = None
    two_mode: bool = False
    """The user said that the two ends are different kinds of thing."""
    filtered: bool = False
    """Whether ``--where`` was given."""
    selection: "Selection | None" = None
    first_part: TableLayout | None = None
    """When a table comes in several files, how the first was laid out."""
    delta_columns: dict[str, list[str]] = field(default_factory=dict)
    """The columns of each Delta table whose log was read, by its folder."""
    spelling: Literal["integers", "floats", "text"] | None = None
    """How the first rows of a table write their labels."""
    skipped_rows: int = 0
    """Under ``skip_missing``: how many rows were dropped."""

    def choose(self, topic: str, choice: str) -> None:
        self.reading.choices.setdefault(topic, choice)

    def warn(self, message: str) -> None:
        self.reading.warn(message)


def bad_line(name: str, line: int, cause: str, advice: str = "") -> InputError:
    return InputError(f"{name}, line {line}: {cause}." + (f"\n{advice}" if advice else ""))

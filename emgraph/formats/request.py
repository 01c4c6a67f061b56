"""What a reader is asked to do, and where it says what it found."""

from dataclasses import dataclass
from typing import TYPE_CHECKING

from emgraph.errors import InputError
from emgraph.formats.pieces import Reading

if TYPE_CHECKING:
    from emgraph.external import Machine
    from emgraph.formats.dialects import Dialect

MAX_WARNINGS = 20


@dataclass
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
    dialect: "Dialect | None" = None
    """That of the previous part, when a table comes in several files."""

    def choose(self, topic: str, choice: str) -> None:
        self.reading.choices.setdefault(topic, choice)

    def warn(self, message: str) -> None:
        warnings = self.reading.warnings
        if message not in warnings and len(warnings) < MAX_WARNINGS:
            warnings.append(message)


def bad_line(name: str, line: int, cause: str, advice: str = "") -> InputError:
    return InputError(f"{name}, line {line}: {cause}." + (f"\n{advice}" if advice else ""))


def shown(text: bytes | str) -> str:
    """Some input as a message may quote it: short, and without control characters."""
    if isinstance(text, bytes):
        text = text[:400].decode(errors="replace")
    text = text if len(text) <= 60 else text[:57] + "..."
    return '"' + "".join(c if c.isprintable() else repr(c)[1:-1] for c in text) + '"'

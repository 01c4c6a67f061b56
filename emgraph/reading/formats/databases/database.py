"""What the reader needs from each kind of database."""

from collections.abc import Generator
from typing import Any, NamedTuple, Protocol

from emgraph.errors import InputError


class Table(NamedTuple):
    sql: str
    """Its name, quoted for a query."""
    columns: dict[str, str]
    """The declared type of each column whose values are stored."""
    computed: list[str]
    """The generated columns. Reading one would run the file's own SQL."""


class Database(Protocol):
    textual: bool
    """Whether all values come as text, to be typed like the cells of a CSV file."""

    def names(self) -> tuple[list[str], list[str]]:
        """The names of the stored tables, and of the views and virtual tables."""

    def table(self, name: str) -> Table: ...

    def schema(self, table: Table) -> Any:
        """The Arrow schema of the table's stored columns."""

    def batches(
        self, table: Table, columns: list[str], most: int
    ) -> Generator[list[Any], None, None]:
        """Arrow arrays of at most ``most`` rows and a modest size, in the order of the rows."""


def unreadable(name: str, kind: str, error: Exception) -> InputError:
    cause = str(error).partition("\n")[0][:200].rstrip(".")
    advice = "\nClose the program that is writing to it." * ("lock" in cause.replace("block", ""))
    return InputError(f"{name}: this is {kind} database, but it cannot be read: {cause}.{advice}")

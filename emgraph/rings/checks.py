"""What a table must be for a query of rings, and what is doubtful about it."""

from emgraph.edges.table import EdgeTable
from emgraph.errors import InputError
from emgraph.reading.quoting import shown
from emgraph.rings.query import RingQuery


def check_table(table: EdgeTable, query: RingQuery, name: str) -> None:
    if table.symmetric or table.mirrored:
        raise InputError(
            f"{name} has undirected edges, but a ring follows each row from source to target.\n"
            "Save the rows as a plain table of source, target and time."
        )
    amount = table.payload.amount
    if query.ratio is not None and amount is not None and amount.gap is not None:
        from emgraph.reading.values.role_reader import leave_out

        raise InputError(f"{amount.gap}, which --amount-ratio needs.\n{leave_out(amount.name)}")


def doubts(table: EdgeTable, query: RingQuery) -> list[str]:
    """A window such as 7d takes numbers as seconds, which some plainly are not."""
    time, window = table.payload.time, query.window
    assert time is not None
    dated = str(time.type).startswith(("date", "timestamp", "duration"))
    if dated or window is None or not window.in_seconds or not len(table) or time.words > 1:
        return []
    with table.records.machine.phase("search"):
        ends = [int(table.records.read(at, at + 1)[0, 0]) for at in (0, len(table) - 1)]
    first, last = ((ticks - 2**63) // 10**time.scale for ticks in ends)
    taken = f"the column {shown(time.name)} was taken as seconds, but {first} looks like"
    if first >= 10**11:
        return [f"{taken} a finer unit. If so, give --window as a number in that unit."]
    if 1900_01_01 <= first <= last <= 2100_12_31 and all(
        1 <= day // 100 % 100 <= 12 and 1 <= day % 100 <= 31 for day in (first, last)
    ):
        return [f"{taken} a date. If so, use --time-format %Y%m%d."]
    return []

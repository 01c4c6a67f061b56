"""What a table must be for a query of rings, and what its window means for the table's times."""

from contextlib import suppress
from dataclasses import replace
from datetime import datetime
from fractions import Fraction

from emgraph.edges.table import EdgeTable
from emgraph.edges.time_and_amount import DAY, SECONDS_PER_UNIT
from emgraph.errors import InputError
from emgraph.reading.quoting import shown
from emgraph.rings.query import RingQuery, TimeSpan

_UNIX_YEARS = (315_532_800, 4_133_980_800)
"""The years 1980 to 2100 in Unix seconds. In no finer unit is such a time a date in digits."""
_UNIX_UNITS = {"s": "seconds", "ms": "milliseconds", "us": "microseconds", "ns": "nanoseconds"}
_DIGIT_LAYOUTS = {8: "%Y%m%d", 10: "%Y%m%d%H", 12: "%Y%m%d%H%M", 14: "%Y%m%d%H%M%S"}
_PROBED_ROWS = 32


def check_table(table: EdgeTable, query: RingQuery, name: str) -> None:
    if table.symmetric or table.mirrored:
        raise InputError(
            f"{name} has undirected edges, but a ring follows each row from source to target.\n"
            "Save the rows as a plain table of source, target and time."
        )
    amount = table.payload.amount
    if query.ratio is not None and amount is not None and amount.gap is not None:
        from emgraph.reading.values.column_reader import leave_out

        raise InputError(f"{amount.gap}, which --amount-ratio needs.\n{leave_out(amount.name)}")


def fit_window(
    table: EdgeTable, query: RingQuery, choices: dict[str, str]
) -> tuple[RingQuery, list[str]]:
    """The query with its window in the unit of the table's times, and any warnings about it.

    A unit that the values show is noted in ``choices``, for the summary.
    """
    time, window = table.payload.time, query.window
    assert time is not None
    if not len(table):
        return query, []
    if time.is_dated:
        return query, _doubts_of_dates(table, window)
    times = [] if time.unit else _probed_times(table, _PROBED_ROWS if window else 2)
    layout = _digit_layout(times)
    unit = time.unit or (None if layout else _unix_unit(times[0], times[-1]))
    if time.unit:
        choices["time unit"] = time.unit
    elif unit not in (None, "s"):
        choices["time unit"] = f"Unix {_UNIX_UNITS[unit or '']} (found)"
    if window is None or not window.size:
        return query, []
    warnings, column = [], f"the column {shown(time.name)}"
    if layout:
        warnings.append(
            f"{column} was taken as {'seconds' if window.in_seconds else 'plain numbers'}, but "
            f"{times[0]} looks like a date. If so, use --time-format {layout}. If not, say what "
            "one step is with --time-unit."
        )
    elif unit is None and window.in_seconds:
        warnings.append(
            f"{column} holds numbers from {int(times[0])} to {int(times[-1])}, which were taken "
            f"as seconds. Say what one step is with --time-unit {'|'.join(SECONDS_PER_UNIT)}, or "
            "give --window as a bare number of steps."
        )
    if window.in_seconds and unit not in (None, "s"):
        query = replace(query, window=TimeSpan(window.size / SECONDS_PER_UNIT[unit or ""], False))
    return query, warnings


def _probed_times(table: EdgeTable, count: int) -> list[Fraction]:
    """The first time, the last, and others at even steps between them, from ``count`` rows."""
    time, last = table.payload.time, len(table) - 1
    assert time is not None
    with table.records.machine.phase("search"):
        places = sorted({last * step // (count - 1) for step in range(count)})
        records = [table.records.read(at, at + 1)[0, : time.words] for at in places]
    ticks = (int.from_bytes(words.astype(">u8").tobytes()) for words in records)
    return [Fraction(tick - 2 ** (64 * time.words - 1), 10**time.scale) for tick in ticks]


def _unix_unit(first: Fraction, last: Fraction) -> str | None:
    """The unit in which both numbers are Unix times of our era, if there is one."""
    for unit in _UNIX_UNITS:
        step = SECONDS_PER_UNIT[unit]
        if _UNIX_YEARS[0] <= first * step and last * step < _UNIX_YEARS[1]:
            return unit
    return None


def _digit_layout(times: list[Fraction]) -> str | None:
    """The ``--time-format`` in which all the numbers are dates, as 20240131 is."""
    words = [str(time) for time in times]
    layout = _DIGIT_LAYOUTS.get(len(words[0])) if words else None
    with suppress(ValueError):
        if layout and all(len(word) == len(words[0]) for word in words):
            years = [datetime.strptime(word, layout).year for word in words]
            return layout if years[0] >= 1900 and years[-1] <= 2100 else None
    return None


def _doubts_of_dates(table: EdgeTable, window: TimeSpan | None) -> list[str]:
    """On timestamps a bare window is in seconds, which is of no use if they are whole days."""
    time = table.payload.time
    assert time is not None
    bare = window is not None and not window.in_seconds and 0 < window.size < DAY
    if window is None or not bare or str(time.type).startswith("date"):
        return []
    times = _probed_times(table, _PROBED_ROWS)
    # Local midnights lie an hour off after a change to summer time.
    offsets = {(moment - times[0] + 3600) % DAY for moment in times}
    if times[0] == times[-1] or not offsets <= {0, 3600, 7200} or times[-1] - times[0] < DAY - 3600:
        return []
    size = f"{float(window.size):g}"
    return [
        f"--window {size} is {size} seconds, but the times in the column {shown(time.name)} are "
        f"whole days apart. For days, write --window {size}d."
    ]

"""The name by which every option and every message knows a column."""

from collections.abc import Sequence

from emgraph.errors import InputError
from emgraph.reading.quoting import listed, shown


def distinct_names(names: Sequence[str]) -> list[str]:
    """As in DuckDB, a name that repeats in any letter case gets _1, _2 and so on."""
    taken = {name.lower() for name in names}
    last_suffix: dict[str, int] = {}
    distinct = []
    for name in names:
        key, unique = name.lower(), name
        while key in last_suffix and unique.lower() in taken:
            last_suffix[key] += 1
            unique = f"{name}_{last_suffix[key]}"
        last_suffix.setdefault(key, 0)
        taken.add(unique.lower())
        distinct.append(unique)
    return distinct


def column_names(header: Sequence[str] | None, width: int) -> list[str]:
    """A distinct name for each column. One without a heading is column1, column2 and so on."""
    given = [*(header or ()), *[""] * (width - len(header or ()))]
    return distinct_names([name or f"column{at}" for at, name in enumerate(given, 1)])


def position_of(column: str | int, names: Sequence[str], where: str, option: str) -> int:
    """The position from 0 of a column that the user gave by name, or by its position from 1."""
    wanted = str(column)
    # Positions come first, so that pandas' headings 0, 1, ... do not change what they mean.
    if wanted.isdecimal() and len(wanted) < 10 and 0 < int(wanted) <= len(names):
        return int(wanted) - 1
    for spelling in str, str.casefold, lambda name: name.strip().casefold():
        matches = [at for at, name in enumerate(names) if spelling(name) == spelling(wanted)]
        if len(matches) == 1:
            return matches[0]
    raise no_column(wanted, names, where, option)


def no_column(name: str, names: Sequence[str], where: str, option: str) -> InputError:
    advice = "Positions count from 1."
    if option in ("--where", "--define"):
        advice = f"In {option}, text goes in 'single quotes', and a name with spaces in \"double\"."
    return InputError(
        f"{where}: there is no column {shown(name)} for {option}.\n"
        f"The columns are {listed(names)}.\n{advice}"
    )

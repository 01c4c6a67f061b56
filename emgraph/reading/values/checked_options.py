"""The options that choose rows and columns, checked and put in one form."""

import re
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

from emgraph.edges.time_and_amount import SECONDS_PER_UNIT
from emgraph.errors import UsageError
from emgraph.reading.quoting import shown

Columns = str | Sequence[str | int] | None
Definitions = Mapping[str, str] | Sequence[str] | None

_DEFINITION = re.compile(r'(?s)\s*(?:"((?:[^"]|"")+)"\s*|([^="]+))=(.*)')


class ValueOptions(NamedTuple):
    """The checked options. ``roles`` has the time and the amount, if they are named or sought.

    ``sought`` says of those that are not named whether they must be found. ``needed`` maps further
    columns that a query needs to the options that name them.
    """

    definitions: list[tuple[str, str]]
    where: str | None
    roles: dict[str, str | int | None]
    sought: dict[str, bool]
    keep: list[str | int]
    needed: dict[str, str]
    time_format: str | None
    time_unit: str | None
    decimal_mark: str | None


def value_options(
    define: Definitions = None,
    where: str | None = None,
    time: str | int | None = None,
    amount: str | int | None = None,
    keep: Columns = None,
    time_format: str | None = None,
    decimal_mark: str | None = None,
    time_unit: str | None = None,
    seeking: Mapping[str, Any] | None = None,
) -> ValueOptions:
    """``seeking`` has the roles to find if they are not named, and whether each is required.

    Under the key "columns" it may map further columns to the options that name them.
    """
    if decimal_mark not in (None, "point", "comma"):
        raise UsageError(f'--decimal-mark is "point" or "comma", not {decimal_mark!r}.')
    if time_unit not in (None, *SECONDS_PER_UNIT):
        raise UsageError(f"--time-unit is one of {', '.join(SECONDS_PER_UNIT)}, not {time_unit!r}.")
    if where is not None and not (isinstance(where, str) and where.strip()):
        raise UsageError(f'--where takes an SQL expression such as "score >= 700", not {where!r}.')
    if seeking is None:  # Rows that have times are most likely payments.
        timed = any(option is not None for option in (time, time_format, time_unit))
        seeking = {"time": True, "amount": False} if timed else {}
    if isinstance(keep, str | int):
        keep = [column.strip() for column in str(keep).split(",")] if keep != "" else None
    named = {"time": time, "amount": amount}
    roles = {role: given for role, given in named.items() if given is not None or role in seeking}
    return ValueOptions(
        definitions=_definitions(define),
        where=where,
        roles=roles,
        sought={role: seeking[role] for role, given in roles.items() if given is None},
        keep=list(keep or ()),
        needed=dict(seeking.get("columns") or {}),
        time_format=time_format,
        time_unit=time_unit,
        decimal_mark=decimal_mark,
    )


def _definitions(define: Definitions) -> list[tuple[str, str]]:
    """Pairs of a name and its SQL."""
    pairs: list[Any] = []
    if isinstance(define, Mapping):
        pairs = list(define.items())
    elif define is not None:
        for text in define if isinstance(define, list | tuple) else [define]:
            parts = _DEFINITION.fullmatch(text) if isinstance(text, str) else None
            name = parts and (parts[1].replace('""', '"') if parts[1] else parts[2].strip())
            pairs.append((name, parts[3]) if parts else (text, None))
    for name, sql in pairs:
        if not all(isinstance(part, str) and part.strip() for part in (name, sql)):
            given = name if sql is None else f"{name}={sql}"
            raise UsageError(
                f'--define takes NAME=SQL, such as "usd=amount * rate", not {shown(str(given))}.'
            )
        if name.isdecimal() or not name.isprintable():
            raise UsageError(f"--define cannot name a column {shown(name)}. Start with a letter.")
    return pairs

"""Quoting the input in a message, and in SQL."""

from collections.abc import Sequence

_MOST_CHARACTERS = 60
_MOST_LISTED = 30


def shown(text: bytes | str) -> str:
    """Some input as a message may quote it: short, and without control characters."""
    if isinstance(text, bytes):
        text = text[:400].decode(errors="replace")
    text = "".join(c if c.isprintable() else repr(c)[1:-1] for c in text[: _MOST_CHARACTERS + 1])
    return f'"{text}"' if len(text) <= _MOST_CHARACTERS else f'"{text[: _MOST_CHARACTERS - 3]}..."'


def listed(names: Sequence[str]) -> str:
    """The first of some names, each as ``shown``."""
    return ", ".join(map(shown, names[:_MOST_LISTED])) + ", ..." * (len(names) > _MOST_LISTED)


def sql_name(name: str) -> str:
    return '"' + name.replace('"', '""') + '"'


def sql_text(text: str) -> str:
    """A parameter would be simpler, but binding one makes DuckDB import pandas."""
    return "'" + text.replace("'", "''") + "'"

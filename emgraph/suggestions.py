"""What to say about a name that is not known."""

from collections.abc import Iterable
from difflib import get_close_matches


def unknown(what: str, name: object, known: Iterable[str]) -> str:
    """A message that offers the nearest known name, or else all of them."""
    names = list(known)
    close = get_close_matches(str(name).lower(), names, n=1, cutoff=0.65)
    hint = f'Did you mean "{close[0]}"?' if close else f"Choose from: {', '.join(names)}."
    return f'unknown {what} "{name}". {hint}'

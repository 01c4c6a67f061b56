"""Quoting the input in a message."""


def shown(text: bytes | str) -> str:
    """Some input as a message may quote it: short, and without control characters."""
    if isinstance(text, bytes):
        text = text[:400].decode(errors="replace")
    text = text if len(text) <= 60 else text[:57] + "..."
    return '"' + "".join(c if c.isprintable() else repr(c)[1:-1] for c in text) + '"'

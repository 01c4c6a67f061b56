"""Counts and sizes in words."""


def counted(number: int, one: str, many: str = "") -> str:
    return f"{number:,} {one if number == 1 else many or one + 's'}"


def size(nbytes: float) -> str:
    """Bytes in the units that --memory takes."""
    for unit in ("B", "kB", "MB", "GB"):
        if nbytes < 999.5:
            return f"{nbytes:.3g} {unit}"
        nbytes /= 1000
    return f"{nbytes:,.1f} TB"


def roughly(number: int) -> str:
    """An estimate, to two digits."""
    return f"{round(number, 2 - len(str(number))):,}" if number < 10**15 else f"{number:.1e}"


def text_size(nbytes: int) -> str:
    return size(nbytes) if nbytes < 10**18 else f"{nbytes:.1e} bytes"

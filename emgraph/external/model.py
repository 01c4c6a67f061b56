"""The (M, B, D) machine model, and how it follows from a memory budget in bytes."""

import re
from dataclasses import dataclass
from numbers import Integral

from emgraph.errors import BudgetError, UsageError

ITEM_BYTES = 8
MINIMUM_MEMORY = 256_000_000
MINIMUM_STRIPES = 8
MINIMUM_ITEMS = 256

_LIBRARY_BYTES = 140_000_000
"""Python, NumPy, PyArrow and DuckDB, loaded and idle."""

_USABLE_SHARE = 0.85
"""The remainder covers allocators and the temporaries of one chunk."""

_UNITS = {"": 1, "k": 10**3, "m": 10**6, "g": 10**9, "t": 10**12}
_UNITS |= {"ki": 2**10, "mi": 2**20, "gi": 2**30, "ti": 2**40}


@dataclass(frozen=True)
class Model:
    """A memory of ``M`` items, and ``D`` disks that each move ``B`` items at a time.

    An item is 8 bytes. Raises BudgetError if M is less than 8DB or 256, and UsageError if a number
    is not a positive integer.

    >>> print(Model(M=65536, B=256))
    M=65536,B=256,D=1
    """

    M: int
    B: int
    D: int = 1

    def __post_init__(self) -> None:
        for name in "MBD":
            value = getattr(self, name)
            if isinstance(value, bool) or not isinstance(value, Integral) or value < 1:
                raise UsageError(f"the model's {name} must be a positive integer, not {value!r}.")
            object.__setattr__(self, name, int(value))
        smallest = max(MINIMUM_STRIPES * self.D * self.B, MINIMUM_ITEMS)
        if smallest > self.M:
            raise BudgetError(
                f"the model {self} is too small to run. With this B and D the smallest M is "
                f"{smallest}."
            )

    def __str__(self) -> str:
        return f"M={self.M},B={self.B},D={self.D}"


def parse_size(size: int | str) -> int:
    """Bytes in a size such as ``256MB`` (powers of 1000) or ``1.5GiB`` (powers of 1024)."""
    if isinstance(size, Integral) and not isinstance(size, bool):
        return int(size)
    match = re.fullmatch(r"\s*(\d+(?:\.\d+)?)\s*((?:[kmgt]i?)?)b?\s*", str(size).lower())
    if not match:
        raise UsageError(f"cannot read the memory size {size!r}. Write it like 256MB or 4GB.")
    return int(float(match[1]) * _UNITS[match[2]])


def parse_model(text: str) -> dict[str, int]:
    """The parameters that ``M=65536,B=256,D=4`` names. Any of the three may be left out."""
    named: dict[str, int] = {}
    for part in str(text).split(","):
        match = re.fullmatch(r"\s*([MBD])\s*=\s*(\d+(?:_\d+)*)\s*", part.upper())
        if not match or match[1] in named:
            raise UsageError(f"cannot read the model {text!r}. Write it like M=65536,B=256,D=4.")
        named[match[1]] = int(match[2])
    return named


def window_for(memory: int) -> int:
    """Bytes set aside, outside M, for decoding the input and encoding the result."""
    return min(memory // 16, 64_000_000)


def items_for(memory: int) -> int:
    """The M that a budget of ``memory`` bytes leaves."""
    return int((memory - _LIBRARY_BYTES - window_for(memory)) * _USABLE_SHARE) // ITEM_BYTES


def memory_for(items: int) -> int:
    """The smallest budget, in bytes and whole megabytes, that leaves an M of ``items``."""
    megabyte = 10**6
    memory = max(MINIMUM_MEMORY, items * ITEM_BYTES // megabyte * megabyte)
    while (missing := items - items_for(memory)) > 0:
        memory += max(1, missing * ITEM_BYTES // megabyte) * megabyte
    return memory


def choose_model(wanted: Model | str | None, memory: int, disks: int) -> Model:
    """Complete what the user named of the model from the budget and the number of disks."""
    if isinstance(wanted, Model):
        return wanted
    named = {} if wanted is None else parse_model(wanted)
    items, disks = named.get("M", items_for(memory)), named.get("D", disks)
    blocks = max(1, items // (512 * max(1, disks)))
    return Model(items, named.get("B", min(1 << (blocks.bit_length() - 1), 1 << 16)), disks)

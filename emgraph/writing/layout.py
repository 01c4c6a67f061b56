"""The columns of a result."""

from typing import NamedTuple

TAG_COLUMN = "attributes"


class Layout(NamedTuple):
    """What each row holds: labels under ``column``, then any attributes, then ``numbers``.

    A ``listed`` row is a list of labels, such as a clique; any other holds one label, or two if
    there is a ``second`` column. The types are "int64", "uint64" or "text".

    No number exceeds ``greatest``, which need only be given if it may pass 63 bits. A result that
    ``keeps_tabs`` is documented to be tab-separated text even in a .csv or a .json file.
    """

    column: str
    listed: bool
    label_type: str
    numbers: tuple[str, ...] = ()
    tag_type: str | None = None
    second: str | None = None
    greatest: int = 0
    keeps_tabs: bool = False

"""The failures that emgraph expects. Each message says where, what, and what to do next."""

import errno
from collections.abc import Iterator
from contextlib import contextmanager


class EmgraphError(Exception):
    """The base of every failure that emgraph expects.

    >>> import emgraph
    >>> try:
    ...     emgraph.load([(1, 2)], memory="1MB")
    ... except emgraph.EmgraphError as error:
    ...     print(type(error).__name__, error)
    BudgetError a memory budget of 1MB is below the minimum, 256MB.
    """


class UsageError(EmgraphError, ValueError):
    """An argument or option cannot be honoured."""


class InputError(EmgraphError, ValueError):
    """A file, table or store cannot be read. The message names the place and the cause."""


class BudgetError(UsageError):
    """The memory budget or the model is too small. The message names one that would do."""


class StorageError(EmgraphError):
    """A disk is full, or a file could not be written."""


class ClusterError(EmgraphError):
    """A Dask scheduler cannot be reached, or its workers cannot do the work."""


class InputWarning(UserWarning):
    """The input was read, but perhaps not as its author meant.

    The message says what was guessed or dropped. ``load(..., strict=True)`` raises instead.
    """


@contextmanager
def storage_errors(
    name: object, when_full: str = "Free some space, or write to another disk."
) -> Iterator[None]:
    """Turn a failure to write ``name`` into a StorageError. A closed pipe stays what it is."""
    try:
        yield
    except BrokenPipeError:
        raise
    except OSError as error:
        if error.errno in (errno.ENOSPC, errno.EDQUOT):
            cause = f"the disk is full.\n{when_full}"
        else:
            cause = f"{error.strerror or error}."
        raise StorageError(f"cannot write {name}: {cause}") from error

"""The failures that emgraph expects. Each message says where, what, and what to do next."""

import errno
from collections.abc import Iterator
from contextlib import contextmanager


class EmgraphError(Exception):
    """Base of every expected failure."""


class UsageError(EmgraphError, ValueError):
    """An argument or option that cannot be honoured."""


class InputError(EmgraphError, ValueError):
    """A file, table or stored graph that cannot be read as it is."""


class BudgetError(UsageError):
    """The memory budget or the model is too small for the work."""


class StorageError(EmgraphError):
    """A disk is full, or a file could not be written."""


class ClusterError(EmgraphError):
    """A scheduler or its workers cannot do the work."""


class InputWarning(UserWarning):
    """The input was read, but perhaps not as its author meant."""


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

"""The failures that emgraph expects. Each message says where, what, and what to do next."""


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

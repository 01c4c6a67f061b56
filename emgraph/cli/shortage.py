"""Recognising that the system refused memory, in the many forms that libraries give it."""

import errno
import resource

from emgraph.errors import EmgraphError

_LEAST_ADDRESS_SPACE = 128_000_000

_SIGNS = (
    "allocate memory",
    "bad_alloc",
    "can't start new thread",
    "cannot map zero-fill pages",
    "failed to launch worker thread",
    "failed to map segment",
    "out of memory",
    "resource temporarily unavailable",
)


def require_address_space() -> None:
    """Fail early if ``ulimit -v`` leaves too little room to import NumPy.

    NumPy's BLAS would otherwise exit with status 1, which for us means "no cycle".
    """
    if 0 <= resource.getrlimit(resource.RLIMIT_AS)[0] < _LEAST_ADDRESS_SPACE:
        raise MemoryError


def shortage_advice(error: BaseException) -> str | None:
    """What to tell the user if ``error``, or an error that led to it, is a lack of memory."""
    limit = resource.getrlimit(resource.RLIMIT_AS)[0]
    limited = limit != resource.RLIM_INFINITY
    causes: list[BaseException] = [error]
    while (cause := causes[-1].__cause__ or causes[-1].__context__) and cause not in causes:
        causes.append(cause)
    if not any(_is_shortage(cause, limited) for cause in causes):
        return None
    advice = "the system has less memory than the budget. Lower it with --memory."
    if limited:
        advice += (
            f"\nOr raise `ulimit -v`, now {limit // 10**6}MB. It counts address space, of which "
            "libraries and threads take far more than they use."
        )
    return advice


def _is_shortage(error: BaseException, limited: bool) -> bool:
    """A library that cannot be mapped, or a thread that cannot start, says so only in words."""
    if isinstance(error, MemoryError) or getattr(error, "errno", None) == errno.ENOMEM:
        return True
    if not limited or isinstance(error, EmgraphError):
        return False
    # An extension that runs out while it is being imported may return without saying why.
    return isinstance(error, SystemError) or any(sign in str(error).lower() for sign in _SIGNS)

"""What the families of methods share."""

from collections.abc import Callable
from functools import wraps
from typing import Any, TypedDict, TypeVar, cast

from emgraph.api.context import Context

Method = TypeVar("Method", bound=Callable[..., Any])


class OrderKeywords(TypedDict, total=False):
    order: str
    epsilon: float
    rounds: str


class Methods:
    _context: Context


def locked(method: Method) -> Method:
    """A method that works on the graph, which must be open and in no other thread's use."""

    @wraps(method)
    def holding_the_lock(graph: Methods, *arguments: Any, **keywords: Any) -> Any:
        with graph._context.lock.held():
            return method(graph, *arguments, **keywords)

    return cast(Method, holding_the_lock)

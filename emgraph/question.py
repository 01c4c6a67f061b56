"""The call that made a result, kept so that its page can ask the graph more about it."""

from collections.abc import Callable
from typing import Any, NamedTuple


class Question(NamedTuple):
    """The result of ``getattr(graph, method)(**keywords)``."""

    graph: Any
    method: str
    keywords: dict[str, Any]

    @staticmethod
    def of_call(
        graph: Any, method: Callable[..., Any], arguments: tuple[Any, ...], keywords: dict[str, Any]
    ) -> "Question":
        positional = dict(zip(method.__code__.co_varnames[1:], arguments, strict=False))
        return Question(graph, method.__name__, positional | keywords)

    @property
    def has_page(self) -> bool:
        return self.method in ("cliques", "k_cliques", "cycles", "rings", "cores")

    def ask(self, method: str = "", **changes: Any) -> Any:
        """Call this method or a related one, with some keywords changed. None leaves one out."""
        given = {key: v for key, v in (self.keywords | changes).items() if v is not None}
        return getattr(self.graph, method or self.method)(**given)

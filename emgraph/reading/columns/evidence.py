"""The one rule by which the ends, the time and the amount are chosen.

A candidate's score is the sum of the weights of the evidence that holds for it. The best candidate
stands out if it is well ahead of the next.
"""

from collections.abc import Callable, Iterable, Sequence
from typing import Generic, NamedTuple, TypeVar

Candidate = TypeVar("Candidate")

CLEAR_LEAD = 4


class Evidence(NamedTuple, Generic[Candidate]):
    name: str
    weight: int
    holds: Callable[[Candidate], object]


def score(candidate: Candidate, table: Iterable[Evidence[Candidate]]) -> int:
    return sum(evidence.weight for evidence in table if evidence.holds(candidate))


class Ranking(Generic[Candidate]):
    """Candidates from the best down. Of two with one score, the one given first is ahead.

    ``is_same(better, worse)`` says that two candidates give one answer, and so are no rivals.
    """

    def __init__(
        self,
        candidates: Iterable[Candidate],
        table: Sequence[Evidence[Candidate]],
        is_same: Callable[[Candidate, Candidate], bool],
    ) -> None:
        scored = sorted(((score(c, table), c) for c in candidates), key=lambda pair: -pair[0])
        self.best = scored[0][1] if scored else None
        self.score = scored[0][0] if scored else 0
        close = [pair for pair in scored[1:] if self.score - pair[0] < CLEAR_LEAD]
        self.rivals = [rival for _, rival in close if not is_same(scored[0][1], rival)]
        """The other answers that the best is not clearly ahead of."""

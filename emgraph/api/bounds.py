"""Goodrich and Pszona's I/O bounds, evaluated for one run and set beside what it measured.

Every hidden constant is taken as 1, so a ratio says how the cost grows, not whether the theorem
holds. The arithmetic is done on logarithms, because 3^(δ/3) soon passes the largest float.
"""

import math
from collections.abc import Mapping
from typing import Any, NamedTuple

_LARGEST_EXPONENT = 308


class _Costs(NamedTuple):
    """log10 of scan(N) and of sort(N) in parallel I/Os, each at least one, given log10 N."""

    M: int
    B: int
    D: int

    def scan(self, items: float) -> float:
        return max(0.0, items - math.log10(self.D * self.B))

    def sort(self, items: float) -> float:
        passes = (items - math.log10(self.B)) / math.log10(self.M / self.B)
        return self.scan(items) + math.log10(max(1.0, passes))

    def paths(self, edges: int, k: int, factorial_of: int) -> float:
        """k·sort(m^(2-1/k)) + factorial_of!·scan(m^(2-1/k)), which both cycle theorems share."""
        items = (2 - 1 / k) * _log(edges)
        scans = math.factorial(factorial_of) * 10 ** self.scan(items)
        return math.log10(k * 10 ** self.sort(items) + scans)


def _log(value: float) -> float:
    return math.log10(max(1, value))


def evaluate(report: Mapping[str, Any]) -> dict[str, dict[str, Any]]:
    """The bounds that apply to a report, under "ordering", "subgraphs", "cliques" and "cycles".

    Under "components" is the cost of sorting the edges, which is no theorem of the paper.
    Each names its ``theorem`` and ``formula``, the ``phases`` that it covers and their measured
    ``parallel_ios``, the ``bound`` (None if it exceeds a float), ``log10_bound``, and ``ratio``.
    """
    costs = _Costs(*(report["model"][name] for name in "MBD"))
    ios = {phase["name"]: phase["io"]["parallel_ios"] for phase in report["phases"]}
    ordering, cycles = report.get("ordering") or {}, report.get("cycles") or {}
    n, delta = report["graph"]["vertices"], ordering.get("delta", 0)
    bounds = {}

    def add(name: str, theorem: str, formula: str, log_bound: float, phases: list[str]) -> None:
        measured = sum(ios.get(phase, 0) for phase in phases)
        bounds[name] = {
            "theorem": theorem,
            "formula": formula,
            "phases": [phase for phase in phases if phase in ios],
            "parallel_ios": measured,
            "bound": 10**log_bound if log_bound < _LARGEST_EXPONENT else None,
            "log10_bound": log_bound,
            "ratio": 10 ** (math.log10(measured) - log_bound) if measured else 0.0,
        }

    if "order" in ios and ordering.get("method") in ("auto", "approx"):
        # Algorithm 1 never learns d. Unless the cores gave it, δ stands in: d ≤ δ ≤ (2+ε)d.
        cores = report.get("cores")
        d, formula = (cores["degeneracy"], "sort(d n)") if cores else (delta, "sort(delta n)")
        add("ordering", "Theorem 1", formula, costs.sort(_log(d * n)), ["order"])

    if report.get("cliques") and ordering:
        phases = ["orient", "subgraphs"]
        add("subgraphs", "Lemma 6", "sort(delta^2 n)", costs.sort(_log(delta**2 * n)), phases)
        bound = delta / 3 * math.log10(3) + costs.sort(_log(delta * n))
        add("cliques", "Theorem 4", "3^(delta/3) sort(delta n)", bound, [*phases, "search"])

    if (components := report.get("components")) and not components["strong"]:
        edges = report["graph"]["edges"]  # None unless the simple graph was built.
        m = report["graph"]["rows"] if edges is None else edges
        add("components", "sorting", "sort(m)", costs.sort(_log(m)), ["components"])

    if cycles.get("method") in ("general", "degenerate"):
        c, m = cycles["length"], report["graph"]["arcs" if cycles.get("directed") else "edges"]
        phases = [name for name in ios if name.startswith("cycles")]
        if cycles["method"] == "general":
            k = (c + 1) // 2
            formula = f"k sort(m^(2-1/k)) + (2k-1)! scan(m^(2-1/k)), k={k}"
            add("cycles", "Theorem 2", formula, costs.paths(m, k, 2 * k - 1), phases)
        else:
            k = (c + 2) // 4
            power, spelt = {-2: (1 - 1 / k, "^(1-1/k)"), 1: (1 + 1 / k, "^(1+1/k)")}.get(
                c - 4 * k, (1, "")
            )
            formula = f"delta{spelt} (k sort(m^(2-1/k)) + (4k)! scan(m^(2-1/k))), k={k}"
            bound = power * _log(delta) + costs.paths(m, k, 4 * k)
            add("cycles", "Theorem 3", formula, bound, ["orient", *phases])
    return bounds

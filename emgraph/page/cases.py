"""What a page shows of cases: the leading ones, and for the first few their flows and payments.

A *flow* is all of a case's rows from one account to another. The rows stream past once, and only
sums for the flows among its busiest accounts are kept.
"""

from collections.abc import Callable
from contextlib import closing
from decimal import Decimal
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from emgraph.external.arrow import to_arrow, to_numpy
from emgraph.page.display import cells_of
from emgraph.page.findings import CaseFile, Findings, Flow, Listed
from emgraph.page.row_values import (
    EXACT,
    amount_cell,
    amounts_of,
    floats_of,
    same_cell,
    sum_of,
    time_cells,
)
from emgraph.quantities import counted

RANKED, DRAWN = 20, 5
"""How many cases the table lists, and how many of them are drawn."""
MOMENTS = 90
"""A time line is cut into so many steps."""

_LISTED_ROWS = 40
_KEPT_COLUMNS = 4

Batches = Callable[[int], "closing[Any]"]
"""Gives the Arrow batches of so many leading cases."""


def case_findings(
    cases: Batches, rows: Batches, count: int, histogram: dict[int, int], time_unit: str | None
) -> Findings:
    """``cases`` has a line for each case, and ``rows`` their rows, by case and then by time."""
    rings = counted(sum(histogram.values()), "ring")
    found = Findings(f"{counted(count, 'case')}, from {rings}", "ring", "length", histogram)
    with cases(RANKED) as batches:
        if not (parts := list(batches)):
            return found
    leading = pa.concat_batches(parts)
    digests = [_CaseDigest(leading.slice(at, 1), time_unit) for at in range(len(leading))[:DRAWN]]
    with rows(len(digests)) as batches:
        for batch in batches:
            numbers, starts, sizes = np.unique(
                to_numpy(batch["case"]), return_index=True, return_counts=True
            )
            for number, start, size in zip(numbers, starts, sizes, strict=True):
                digests[number - 1].add(batch.slice(start, size))
    return found._replace(
        ranking=Listed(_ranking(leading, time_unit), count), cases=[d.file() for d in digests]
    )


def _same_columns(cases: pa.RecordBatch) -> list[str]:
    return cases.schema.names[cases.schema.get_field_index("members") + 1 :]


def _same_cells(cases: pa.RecordBatch) -> list[str]:
    return [same_cell(cases.slice(at, 1), _same_columns(cases)) for at in range(len(cases))]


def _ranking(cases: pa.RecordBatch, time_unit: str | None) -> dict[str, list[str]]:
    def counts(name: str) -> list[str]:
        return [f"{int(count):,}" for count in cases[name].to_pylist()]

    same = _same_cells(cases)
    amounts = list(map(amount_cell, amounts_of(cases["amount"]), same))
    columns = {
        "case": counts("case"),
        "amount": amounts,
        "same": [] if any(amounts) else same,
        "accounts": counts("vertices"),
        "rows": counts("rows"),
        "rings": counts("rings"),
        "first": time_cells(cases["first_time"], time_unit),
        "last": time_cells(cases["last_time"], time_unit),
        "busiest accounts": cells_of(cases["members"]),
    }
    return {name: cells for name, cells in columns.items() if any(cells)}


class _CaseDigest:
    """Sums up the rows of one case. Accounts that are not among its busiest are merged into one."""

    def __init__(self, case: pa.RecordBatch, time_unit: str | None) -> None:
        self._case, self._time_unit, self._same = case, time_unit, _same_cells(case)[0]
        self._members = case["members"].flatten()
        self._start, self._stop = (floats_of(case[end])[0] for end in ("first_time", "last_time"))
        self._moments: dict[tuple[int, int], np.ndarray] = {}
        self._amounts: dict[tuple[int, int], Decimal] = {}
        self._listed: dict[str, list[str]] = {}

    def add(self, rows: pa.RecordBatch) -> None:
        self._list(rows.slice(0, _LISTED_ROWS - len(self._listed.get("row", ()))))
        accounts = len(self._members) + 1
        flows = self._places(rows["source"]) * accounts + self._places(rows["target"])
        shares = (floats_of(rows["time"]) - self._start) / (self._stop - self._start or 1)
        steps = np.rint(shares.clip(0, 1) * MOMENTS).astype(np.int64)
        for flow in flows[np.sort(np.unique(flows, return_index=True)[1])].tolist():
            ends, own = divmod(flow, accounts), np.flatnonzero(flows == flow)
            counts = np.bincount(steps[own], minlength=MOMENTS + 1)
            self._moments[ends] = self._moments.get(ends, 0) + counts
            if (amount := sum_of(rows["amount"].take(to_arrow(own)))) is not None:
                self._amounts[ends] = EXACT.add(self._amounts.get(ends, 0), amount)

    def _places(self, labels: pa.Array) -> np.ndarray:
        places = floats_of(pc.index_in(labels, value_set=self._members))
        return np.nan_to_num(places, nan=len(self._members)).astype(np.int64)

    def _list(self, rows: pa.RecordBatch) -> None:
        if not len(rows):
            return
        first_kept = rows.schema.get_field_index("amount") + 1
        cells = {"time": time_cells(rows["time"], self._time_unit)}
        cells |= {name: cells_of(rows[name]) for name in ("source", "target")}
        cells["amount"] = [amount_cell(a, self._same) for a in amounts_of(rows["amount"])]
        for name in ("row", "rings", *rows.schema.names[first_kept:][:_KEPT_COLUMNS]):
            cells[name] = cells_of(rows[name])
        for name, more in cells.items():
            self._listed.setdefault(name, []).extend(more)

    def file(self) -> CaseFile:
        flows = []
        for ends, moments in self._moments.items():
            amount, rows = self._amounts.get(ends), int(moments.sum())
            size = abs(float(amount or 0)) if self._amounts else rows
            flows.append(Flow(*ends, rows, amount_cell(amount, self._same), size, moments.tolist()))
        facts = {name: cells[0] for name, cells in _ranking(self._case, self._time_unit).items()}
        same = {name: cells_of(self._case[name])[0] for name in _same_columns(self._case)}
        others = self._case["vertices"][0].as_py() - len(self._members)
        listed = {name: cells for name, cells in self._listed.items() if any(cells)}
        rows_in_all = self._case["rows"][0].as_py()
        return CaseFile(
            facts, same, self._members.to_pylist(), others, flows, Listed(listed, rows_in_all)
        )

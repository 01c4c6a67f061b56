"""``--where``: one DuckDB expression, evaluated a batch of rows at a time.

Text has no types, so each column of text gets a kind from its first values. Where they allow
several, the expression decides: ``zip LIKE '1%'`` makes digits text, and ``score > 5`` numbers.
"""

import json
from collections.abc import Callable, Sequence
from itertools import islice, product
from typing import Any, NamedTuple, NoReturn

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from emgraph.edges import value_kinds
from emgraph.edges.value_kinds import ValueKind
from emgraph.errors import InputError, UsageError
from emgraph.external import duck
from emgraph.external.arrow import from_mask, to_arrow, to_mask, to_numpy
from emgraph.reading.quoting import shown

SAMPLE_VALUES = 1000
MISSING = r"\\N|NULL|NA|NaN|nan|None|#N/A"
"""Among numbers, dates or booleans, these words are null."""

_SETTINGS = (
    "SET enable_external_access = false",
    "PRAGMA disable_optimizer",  # Optimising each batch's query would take longer than running it.
    "SET lock_configuration = true",
)
_MOST_TRIALS = 256
_NOT_OF_ONE_ROW = {
    "SUBQUERY": "a subquery",
    "STAR": "* or COLUMNS",
    "WINDOW": "a window function",
    "PARAMETER": "a parameter",
    "POSITIONAL_REFERENCE": "a position such as #1",
}


class Values(NamedTuple):
    """A column of a batch. It is ``textual`` if its strings came from a file that has no types."""

    name: str
    array: Any
    textual: bool


class _Refused(Exception):
    """DuckDB could not bind or evaluate the expression."""


Place = Callable[[int], str]
"""Says where a batch's row is: ``pay.csv, line 12``."""


class Predicate:
    """``names`` maps the lower-case form of each name in the expression to its spelling."""

    def __init__(self, expression: str, warn: Callable[[str], None]) -> None:
        self._warn = warn
        self._kinds: dict[str, ValueKind] = {}
        self._with_missing: set[str] = set()
        self._checked = False
        self._query: Any = None
        self._stream = duck.ArrowStream(None)
        self.names: dict[str, str] = {}
        self._uncast: set[str] = set()
        self._bounded: set[str] = set()
        with duck.interruptible():
            import duckdb

            self._connection = duck.connect()
            for statement in _SETTINGS:
                self._connection.execute(statement).fetchall()
            try:
                self._expression = duckdb.SQLExpression(expression)
                statement = f"SELECT {expression}".replace("'", "''")
                query = self._connection.execute(f"SELECT json_serialize_sql('{statement}')")
                tree = json.loads(query.fetchall()[0][0])
            except (duckdb.Error, RecursionError, UnicodeError) as error:
                raise UsageError(f"--where is not one SQL expression: {_cause(error)}") from None
            kept = duckdb.CaseExpression(self._expression, duckdb.SQLExpression("1::UTINYINT"))
            self._verdict = kept.otherwise(duckdb.SQLExpression("0::UTINYINT"))
        if tree["error"]:
            raise UsageError(f"--where is not one SQL expression: {tree['error_message']}")
        self._find_names(tree)

    def _find_names(self, tree: Any) -> None:
        nodes = [(tree, False)]
        while nodes:
            node, is_cast = nodes.pop()
            kind = node.get("class") if isinstance(node, dict) else None
            if kind in _NOT_OF_ONE_ROW:
                raise UsageError(
                    f"--where sees one row at a time, so it cannot hold {_NOT_OF_ONE_ROW[kind]}."
                )
            if kind == "COLUMN_REF":
                name = node["column_names"][0]
                self.names.setdefault(name.lower(), name)
                self._uncast |= set() if is_cast else {name.lower()}
            elif isinstance(node, dict | list):
                self._bounded |= _bounded_columns(node) if kind else set()
                children = node.values() if isinstance(node, dict) else node
                nodes += [(child, kind == "CAST") for child in children]

    def unknown_name(self, known: Sequence[str]) -> str | None:
        """A column that the expression needs, beside the ``known``. Lambdas have names too."""
        others = [name for folded, name in self.names.items() if folded not in known]
        if others:
            try:
                self._evaluate({name: pa.nulls(1) for name in known}, 1)
            except _Refused as error:
                cause = str(error).lower()
                return next((n for n in others if f'"{n.lower()}" not found' in cause), None)
        return None

    def keeps(self, columns: Sequence[Values], count: int, place: Place) -> np.ndarray:
        """Which of ``count`` rows the expression is true of."""
        chosen = self._choose_kinds(columns, count)
        arrays = {column.name: column.array for column in columns}
        return self._verdicts(arrays, chosen, np.arange(count), place)

    def close(self) -> None:
        self._connection.close()

    def _choose_kinds(self, columns: Sequence[Values], count: int) -> dict[str, ValueKind]:
        """The likeliest kinds with which the expression runs. A column keeps its first kind."""
        texts = [column for column in columns if column.textual]
        if self._checked and all(column.name in self._kinds for column in texts):
            return {column.name: self._kinds[column.name] for column in texts}
        size = min(count, SAMPLE_VALUES)
        options = [self._candidates(column) for column in texts]
        trials = islice(product(*(range(len(some)) for some in options)), _MOST_TRIALS)
        first_error = None
        for picks in sorted(trials, key=sum):
            chosen = {c.name: some[i] for c, some, i in zip(texts, options, picks, strict=True)}
            arrays = {column.name: column.array[:size] for column in columns}
            arrays |= {name: _fitting(arrays[name], kind) for name, kind in chosen.items()}
            try:
                self._evaluate(arrays, size, check=True)
                break
            except _Refused as error:
                first_error = first_error or error
        else:
            chosen = self._kinds_that_bind(columns, texts, options, first_error)
        self._checked = True
        self._kinds |= {c.name: chosen[c.name] for c in texts if c.array.null_count < count}
        return chosen

    def _kinds_that_bind(
        self,
        columns: Sequence[Values],
        texts: list[Values],
        options: list[list[ValueKind]],
        error: Exception | None,
    ) -> dict[str, ValueKind]:
        """No kinds run on the sample. Either the expression is at fault, or some row is."""
        chosen = {column.name: some[0] for column, some in zip(texts, options, strict=True)}
        types = {column.name: column.array.type for column in columns}
        types |= {name: kind.type for name, kind in chosen.items()}
        try:
            self._evaluate({name: pa.nulls(1, kind) for name, kind in types.items()}, 1, check=True)
        except _Refused:
            raise UsageError(f"--where cannot be evaluated: {error}") from None
        return chosen

    def _candidates(self, column: Values) -> list[ValueKind]:
        if column.name in self._kinds:
            return [self._kinds[column.name]]
        if column.name.lower() not in self._uncast:
            return [value_kinds.TEXT]
        sample = column.array.drop_null()[:SAMPLE_VALUES]
        if not len(sample):
            return [value_kinds.NUMBER, value_kinds.TEXT, value_kinds.TIME, value_kinds.BOOLEAN]
        fitting = [int(kind.fits(sample).sum()) for kind in value_kinds.KINDS]
        best = value_kinds.KINDS[int(np.argmax(fitting))]
        present = len(sample) - int(value_kinds.matches(sample, MISSING).sum())
        if 2 * max(fitting) <= present or value_kinds.matches(sample, r"0\d+").any() or not present:
            return [value_kinds.TEXT, best]
        # If a bound is no number or time, that is an error, and no reason to compare as text.
        return [best] if column.name.lower() in self._bounded else [best, value_kinds.TEXT]

    def _verdicts(
        self, arrays: dict[str, Any], chosen: dict[str, ValueKind], rows: np.ndarray, place: Place
    ) -> np.ndarray:
        """``arrays`` hold the batch's ``rows``. Those too wide for a kind are judged on their own.

        So 2.5, late in a column of integers, is neither rounded nor a change to its neighbours.
        """
        typed = dict(arrays)
        for name, kind in chosen.items():
            typed[name] = _quickly(arrays[name], kind)
            if typed[name] is not None:
                continue
            values = self._without_missing(name, arrays[name], rows, place)
            misfits = ~kind.fits(values) & ~from_mask(values.is_null())
            if misfits.any() and kind.wider is not None:
                arrays, verdicts = arrays | {name: values}, np.empty(len(rows), bool)
                for part, wanted in ((~misfits, kind), (misfits, kind.wider)):
                    if part.any():
                        some = {n: array.filter(to_mask(part)) for n, array in arrays.items()}
                        verdicts[part] = self._verdicts(
                            some, chosen | {name: wanted}, rows[part], place
                        )
                return verdicts
            typed[name] = None if misfits.any() else value_kinds.converted(values, kind)
            if typed[name] is None:
                _refuse_misfit(name, values, kind, lambda at: place(int(rows[at])))
        return self._evaluate_or_blame(typed, rows, place)

    def _without_missing(self, name: str, values: Any, rows: np.ndarray, place: Place) -> Any:
        missing = value_kinds.matches(values, MISSING)
        if missing.any() and name not in self._with_missing:
            self._with_missing.add(name)
            at = int(np.argmax(missing))
            self._warn(
                f"{place(int(rows[at]))}: {shown(values[at].as_py())} in the column {shown(name)} "
                "was taken for a missing value, which is NULL to --where."
            )
        return _nulled(values, missing)

    def _evaluate_or_blame(
        self, typed: dict[str, Any], rows: np.ndarray, place: Place
    ) -> np.ndarray:
        errors: list[_Refused] = []

        def succeeds(start: int, stop: int) -> bool:
            try:
                self._evaluate({n: array[start:stop] for n, array in typed.items()}, stop - start)
            except _Refused as error:
                errors.append(error)
                return False
            return True

        try:
            return self._evaluate(typed, len(rows))
        except _Refused as error:
            errors.append(error)
        at = value_kinds.first_failure(len(rows), succeeds)
        raise InputError(f"{place(int(rows[at]))}: --where fails on this row: {errors[-1]}")

    def _evaluate(self, arrays: dict[str, Any], count: int, check: bool = False) -> np.ndarray:
        """With ``check``, also refuse what SQL allows in no WHERE clause, such as an aggregate."""
        import duckdb

        table = pa.Table.from_arrays(
            list(arrays.values()) or [to_arrow(np.zeros(count, np.uint8))], list(arrays) or ["_"]
        )
        with duck.interruptible():
            try:
                if check or self._query is None or table.schema != self._stream.table.schema:
                    self._query, self._stream = None, duck.ArrowStream(table)
                    relation = self._connection.from_arrow(self._stream)
                    if check:
                        relation.filter(self._expression).columns  # noqa: B018
                    self._query = relation.project(self._verdict)
                self._stream.table = table
                batches = self._query.to_arrow_reader(max(1, count))
                return np.concatenate([to_numpy(batch.column(0)) for batch in batches]).view(bool)
            except (duckdb.Error, OSError, pa.ArrowException) as error:
                raise _Refused(_cause(error)) from None


def _bounded_columns(node: Any) -> set[str]:
    """The columns that this node of the syntax tree holds above or below a constant."""
    if not any(word in node["type"] for word in ("LESSTHAN", "GREATERTHAN", "BETWEEN")):
        return set()
    sides = [side for side in node.values() if isinstance(side, dict)]
    if not any(side.get("class") == "CONSTANT" for side in sides):
        return set()
    return {s["column_names"][0].lower() for s in sides if s.get("class") == "COLUMN_REF"}


def _cause(error: Exception) -> str:
    line = str(error).strip().split("\n")[0][:300]
    return line.partition(" Error: ")[2] or line


def _quickly(values: Any, kind: ValueKind) -> Any:
    """The usual case, in which every value fits; otherwise None."""
    typed = value_kinds.converted(values, kind)
    if typed is not None and kind is value_kinds.NUMBER and from_mask(pc.is_nan(typed)).any():
        return None
    # Arrow would round or reinterpret what these kinds' patterns leave to a wider one.
    return None if kind in (value_kinds.LONG_INTEGER, value_kinds.BOOLEAN) else typed


def _nulled(values: Any, which: np.ndarray) -> Any:
    return pc.if_else(to_mask(which), pa.nulls(len(values), values.type), values)


def _fitting(values: Any, kind: ValueKind) -> Any:
    """The values as ``kind``, and null where they are something else."""
    typed = value_kinds.converted(_nulled(values, ~kind.fits(values)), kind)
    return pa.nulls(len(values), kind.type) if typed is None else typed


def _refuse_misfit(name: str, values: Any, kind: ValueKind, place: Place) -> NoReturn:
    def succeeds(start: int, stop: int) -> bool:
        some = values[start:stop].drop_null()
        return bool(kind.fits(some).all()) and value_kinds.converted(some, kind) is not None

    at = value_kinds.first_failure(len(values), succeeds)
    raise InputError(
        f"{place(at)}: {shown(values[at].as_py())} in the column {shown(name)} is not "
        f"{kind.noun}.\nMend the value. Or, in --where, put TRY_CAST(… AS DOUBLE) or "
        "CAST(… AS VARCHAR) round the column, which then starts as text."
    )

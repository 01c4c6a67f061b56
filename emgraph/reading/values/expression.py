"""An SQL expression of ``--where`` or ``--define``, which DuckDB evaluates a batch at a time.

Where a column's values allow several kinds, the expression decides: the likeliest kinds with which
it makes sense are taken, and kept from then on.
"""

import re
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager, suppress
from decimal import Decimal
from functools import cache
from itertools import islice, product
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from emgraph.edges.value_kinds import first_failure
from emgraph.errors import InputError, UsageError
from emgraph.external import duck
from emgraph.external.arrow import to_numpy
from emgraph.reading.values import growth
from emgraph.reading.values.column_reader import is_number
from emgraph.reading.values.duck_query import Query, Refused
from emgraph.reading.values.rewriting import Rewriting, Subject, Unfit
from emgraph.reading.values.syntax import Syntax, replace
from emgraph.reading.values.typed_columns import Batch, TypedColumn, Values, plain_array
from emgraph.reading.values.views import array_of, stand_in

_MOST_TRIALS = 256
_WINDOW_BYTES_PER_CHARACTER = 400
"""The tree of an expression, and DuckDB's vectors for it, take far more room than its text."""


class Expression:
    """``option`` names it in messages. It may take ``window`` bytes for the values that it makes.

    A ``condition`` gives 1 for a row that it is true of, and 0 for any other.
    """

    def __init__(
        self, connection: Any, text: str, option: str, window: int, condition: bool = False
    ) -> None:
        self._connection, self._option, self._window = connection, option, window
        self._condition = condition
        growth.check_text(text, option, window // _WINDOW_BYTES_PER_CHARACTER)
        with self._parsing():
            self._syntax = Syntax(connection, text, option)
            growth.check_expansion(self._syntax)
        self._may_grow = growth.may_grow(self._syntax.root)
        self.names = self._syntax.names
        self.columns: dict[str, TypedColumn] = {}
        self._plans: dict[Any, tuple[Rewriting, Query]] = {}

    @contextmanager
    def _parsing(self) -> Iterator[None]:
        try:
            with duck.interruptible():
                yield
        except RecursionError:
            raise UsageError(f"{self._option} is nested too deeply.") from None

    def bind(self, find: Callable[[str], TypedColumn | None]) -> str | None:
        """Look up the names. Return one that is needed and unknown: lambdas have names too."""
        self.columns = {name: column for name in self.names if (column := find(name))}
        others = [name for folded, name in self.names.items() if folded not in self.columns]
        if others:
            try:
                nulls = {name: pa.nulls(1) for name in self.columns}
                Query(self._connection, self._syntax.text).run(nulls, 1)
            except Refused as error:
                cause = str(error).lower()
                missing = (n for n in others if f'column "{n.lower()[:100]}' in cause)
                return max(missing, key=len, default=None)
        return None

    def holds(self, batch: Batch) -> np.ndarray:
        """Which rows a condition is true of."""
        return to_numpy(self.values(batch).array).view(bool)

    def values(self, batch: Batch) -> Values:
        """The result for each row. Text that is made from a file's text is textual too."""
        if not batch.count:
            return Values(pa.nulls(0), False)
        inputs = {name: batch.values(column) for name, column in self.columns.items()}
        with self._parsing():
            plan, query = self._plan(inputs, batch)
            arrays = self._arrays(plan, batch)
            try:
                result = self._run(plan, query, arrays, batch)
            except Refused:
                if any(pa.types.is_decimal(array.type) for array in arrays.values()):
                    arrays = self._arrays(plan, batch, doubles=True)
                result = self._run_or_blame(plan, query, arrays, batch)
        batch.made_bytes += result.get_total_buffer_size()
        textual = any(values.textual for values in inputs.values())
        return Values(result, textual and result.type == pa.string())

    @staticmethod
    def _arrays(plan: Rewriting, batch: Batch, doubles: bool = False) -> dict[str, Any]:
        return {
            name: array_of(view, batch, plan.bounds.get(view), doubles)
            for view, name in plan.views.items()
        }

    def _plan(self, inputs: Mapping[str, Values], batch: Batch) -> tuple[Rewriting, Query]:
        subjects = {
            name: Subject(column, inputs[name].array.type, column.meaning(inputs[name]), "other")
            for name, column in self.columns.items()
        }
        key = tuple((s.column, s.type, s.meaning.kinds) for s in subjects.values())
        if key not in self._plans:
            self._plans[key] = self._likeliest_plan(subjects, batch)
        return self._plans[key]

    def _likeliest_plan(
        self, subjects: dict[str, Subject], batch: Batch
    ) -> tuple[Rewriting, Query]:
        """Try kinds until the expression runs on a row of nulls."""
        first_error, usable = None, None
        for trial in _trials(subjects):
            try:
                plan = Rewriting(self._syntax, trial, cache(self._value_of), not self._condition)
                nulls = {name: stand_in(view, batch) for view, name in plan.views.items()}
                query = Query(self._connection, self._finished_sql(plan, nulls))
                if self._may_grow:
                    self._rows_at_once(plan, nulls, batch)
                query.run(nulls, 1)
                return plan, query
            except (Unfit, Refused) as error:
                if isinstance(error, Refused) and not error.senseless:
                    usable = usable or (plan, query)  # It may fail on nulls alone.
                if first_error is None or "as text" in first_error:
                    first_error = str(error)
        if usable is None:
            raise UsageError(f"{self._option} cannot be evaluated: {first_error}")
        return usable

    def _value_of(self, sql: str) -> str | None:
        try:
            return Query(self._connection, f"CAST({sql} AS VARCHAR)").run({}, 1)[0].as_py()
        except Refused as error:
            raise Unfit(str(error)) from None

    def _finished_sql(self, plan: Rewriting, nulls: dict[str, Any]) -> str:
        """The rewritten SQL, in which no bound of a computed value makes DuckDB round.

        It would cast the bound in ``abs(x) > '1.5'`` to an integer, and both sides of
        ``x - y > 1e18`` to doubles.
        """
        syntax = self._syntax
        for computed, bound in plan.loose:
            text, quoted = syntax.literal(bound)
            text = (text or "").strip()
            if re.fullmatch(r"[-+]?\d*\.\d+" if quoted else r"-?[\d.]+[eE][-+]?[0-2]?\d", text):
                exact, fits = format(Decimal(text), "f"), is_number
            elif quoted and re.fullmatch(r"[\d-]{10}[ T][\d:.]+", text):
                exact, fits = f"TIMESTAMP '{text}'", pa.types.is_date
            else:
                continue
            with suppress(Refused):  # Inside a lambda, a value cannot be evaluated alone.
                kind = Query(self._connection, syntax.sql(computed)).run(nulls, 1).type
                if fits(kind) and not pa.types.is_floating(kind):
                    replace(bound, syntax.nodes([exact])[0])
        sql = syntax.sql(plan.root)
        return f"CASE WHEN {sql} THEN 1::UTINYINT ELSE 0::UTINYINT END" if self._condition else sql

    def _rows_at_once(self, plan: Rewriting, arrays: dict[str, Any], batch: Batch) -> int:
        """How many rows fit in half the window, with all that the expression makes of them."""
        known = {name.lower(): _extremes(array) for name, array in arrays.items()}
        unknown = growth.Extremes(32)
        size = growth.RowBytes(self._syntax, plan.root, lambda name: known.get(name, unknown)).total
        if size > self._window // 2:
            raise UsageError(
                f"{self._option} may make values too long to be judged within the memory budget.\n"
                "Put a limit on counts and widths, as in least(n, 100), or raise --memory."
            )
        return int(self._window // 2 // max(size, 1))

    def _run(self, plan: Rewriting, query: Query, arrays: dict[str, Any], batch: Batch) -> Any:
        step = self._rows_at_once(plan, arrays, batch) if self._may_grow else batch.count
        parts, size = [], batch.made_bytes
        for start in range(0, batch.count, step):
            some = {name: array[start : start + step] for name, array in arrays.items()}
            parts.append(plain_array(query.run(some, min(step, batch.count - start))))
            size += parts[-1].get_total_buffer_size()
            if size > self._window:
                raise UsageError(
                    f"{self._option} makes values too long to be held within the memory budget.\n"
                    "Shorten them, or raise --memory."
                )
        return parts[0] if len(parts) == 1 else pa.concat_arrays(parts)

    def _run_or_blame(
        self, plan: Rewriting, query: Query, arrays: dict[str, Any], batch: Batch
    ) -> Any:
        errors: list[str] = []

        def result(start: int, stop: int) -> Any:
            some = {name: array[start:stop] for name, array in arrays.items()}
            try:
                return self._run(plan, query, some, Batch({}, stop - start, batch.place))
            except Refused as error:
                errors.append(str(error))
                return None

        if (whole := result(0, batch.count)) is not None:
            return whole
        at = first_failure(batch.count, lambda start, stop: result(start, stop) is not None)
        raise InputError(f"{batch.place(at)}: {self._option} fails on this row: {errors[-1]}")


def _trials(subjects: dict[str, Subject]) -> Iterator[dict[str, Subject]]:
    """The choices of a kind for each column, the likeliest first."""
    options = [range(len(subject.meaning.kinds)) for subject in subjects.values()]
    for picks in sorted(islice(product(*options), _MOST_TRIALS), key=sum):
        yield {
            name: subject._replace(kind=subject.meaning.kinds[pick])
            for (name, subject), pick in zip(subjects.items(), picks, strict=True)
        }


def _extremes(array: Any) -> growth.Extremes:
    if array.null_count == len(array):
        return growth.Extremes(1, 0)
    if array.type == pa.string():
        return growth.Extremes(pc.max(pc.binary_length(array)).as_py())
    if is_number(array.type):
        return growth.Extremes(
            32, max(abs(float(end.as_py())) for end in pc.min_max(array).values())
        )
    if pa.types.is_list(array.type) or pa.types.is_large_list(array.type):
        longest = pc.max(pc.list_value_length(array)).as_py()
        return growth.Extremes(longest * _extremes(array.flatten()).size + 1)
    return growth.Extremes(32 if pa.types.is_primitive(array.type) else array.nbytes)

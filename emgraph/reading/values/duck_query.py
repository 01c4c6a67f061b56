"""Run SQL over one batch of Arrow arrays after another, in a DuckDB that can read no file."""

import re
from typing import Any

import numpy as np
import pyarrow as pa

from emgraph.external import duck
from emgraph.external.arrow import to_arrow
from emgraph.reading.values.rewriting import WHOLE_DIVISION
from emgraph.reading.values.syntax import cause_of

_SETTINGS = (
    "SET enable_external_access = false",
    "PRAGMA disable_optimizer",  # Optimising each batch's query would take longer than running it.
    f"CREATE MACRO {WHOLE_DIVISION}(a, b) AS "
    "CASE WHEN a = trunc(a) AND b = trunc(b) THEN trunc(a // b) ELSE a // b END",
    "SET TimeZone = 'UTC'",
    "SET lock_configuration = true",
)


class Refused(Exception):
    """DuckDB could not evaluate the expression. ``senseless`` means that it fails on any row."""

    def __init__(self, cause: str, senseless: bool) -> None:
        super().__init__(cause)
        self.senseless = senseless


def connect() -> Any:
    """A database for expressions, in which they can read no file."""
    with duck.interruptible():
        connection = duck.connect()
        for statement in _SETTINGS:
            connection.execute(statement).fetchall()
    return connection


class Query:
    """SQL that is bound once, and run on one table after another."""

    def __init__(self, connection: Any, sql: str) -> None:
        self._connection, self._sql = connection, sql
        self._stream, self._relation = duck.ArrowStream(None), None

    def run(self, arrays: dict[str, Any], count: int) -> Any:
        import duckdb

        table = pa.Table.from_arrays(
            list(arrays.values()) or [to_arrow(np.zeros(count, np.uint8))], list(arrays) or ["_"]
        )
        with duck.interruptible():
            try:
                relation: Any = self._relation
                if relation is None or table.schema != self._stream.table.schema:
                    self._relation, self._stream = None, duck.ArrowStream(table)
                    rows = self._connection.from_arrow(self._stream)
                    expression = duckdb.SQLExpression(self._sql)
                    # Unlike a projection, a filter refuses aggregates such as sum(x).
                    rows.filter(expression.isnull()).columns  # noqa: B018
                    relation = self._relation = rows.project(expression)
                self._stream.table = table
                reader = relation.to_arrow_reader(count)
                parts = [batch.column(0) for batch in reader]
                return parts[0] if len(parts) == 1 else pa.concat_arrays(parts)
            except (duckdb.Error, OSError, pa.ArrowException) as error:
                senseless = isinstance(error, duckdb.ProgrammingError) and not isinstance(
                    error, duckdb.InvalidInputException
                )
                raise Refused(re.sub(r" #\d+", "", cause_of(error)), senseless) from None
            finally:
                self._stream.table = _without_rows(table)


def _without_rows(table: Any) -> Any:
    """The schema stays, and the batch's memory can go."""
    return pa.Table.from_arrays(
        [pa.nulls(0, kind) for kind in table.schema.types], table.schema.names
    )

"""The syntax tree of one SQL expression, as DuckDB's parser gives it in JSON."""

import json
import re
from collections.abc import Iterator
from typing import Any

from emgraph.errors import UsageError
from emgraph.reading.quoting import sql_text

Node = dict[str, Any]

_NOT_OF_ONE_ROW = {
    "SUBQUERY": "a subquery",
    "STAR": "* or COLUMNS",
    "WINDOW": "a window function",
    "PARAMETER": "a parameter",
    "POSITIONAL_REFERENCE": "a position such as #1",
}
_NUMBER = re.compile(rb"-?\s*[\d_.]+([eE][-+]?\d+)?")
_LONGEST_CAUSE = 160


class Syntax:
    """A parsed expression. ``option`` is what messages call it, such as "--where"."""

    def __init__(self, connection: Any, text: str, option: str) -> None:
        import duckdb

        self.connection, self.text, self.option = connection, text, option
        try:
            duckdb.SQLExpression(text)
            self._statement = self._parsed(text)
        except (duckdb.Error, RecursionError, UnicodeError) as error:
            raise UsageError(f"{option} is not one SQL expression: {cause_of(error)}") from None
        if self._statement["error"]:
            cause = self._statement["error_message"][:_LONGEST_CAUSE]
            raise UsageError(f"{option} is not one SQL expression: {cause}")
        self._query = self._statement["statements"][0]["node"]
        self.root: Node = self._query["select_list"][0]
        self.names: dict[str, str] = {}
        """The spelling of each name in the expression, by its lower-case form."""
        for node in descendants(self._statement):
            if what := _NOT_OF_ONE_ROW.get(node.get("class", "")):
                raise UsageError(f"{option} sees one row at a time, so it cannot hold {what}.")
            if name := column_name(node):
                self.names.setdefault(name, node["column_names"][0])

    def _parsed(self, text: str) -> Any:
        return json.loads(self._call("json_serialize_sql", f"SELECT {text}"))

    def _call(self, function: str, argument: str) -> str:
        return self.connection.execute(f"SELECT {function}({sql_text(argument)})").fetchall()[0][0]

    def nodes(self, expressions: list[str]) -> list[Node]:
        """The trees of some expressions."""
        statement = self._parsed(", ".join(expressions))
        return statement["statements"][0]["node"]["select_list"]

    def sql(self, node: Node) -> str:
        """The text of a tree."""
        self._query["select_list"] = [node | {"alias": ""}]
        statement = self._call("json_deserialize_sql", json.dumps(self._statement))
        return statement.removeprefix("SELECT ")

    def literal(self, node: Node) -> tuple[str | None, bool]:
        """A constant as it was written, or None for NULL, and whether it has quotes."""
        if "literal" in node:
            kind = node["literal"]["kind"]
            return None if kind == "NULL_LITERAL" else node["literal"]["text"], kind == "STRING"
        # Before version 2, DuckDB's parser has already converted numbers, and may have rounded.
        value, source = node["value"], f"SELECT {self.text}".encode()
        if value["is_null"] or value["type"]["id"] == "VARCHAR":
            return value.get("value"), not value["is_null"]
        written = _NUMBER.match(source, min(node["query_location"], len(source)))
        return written[0].decode().replace(" ", "") if written else self.sql(node), False


def operands(node: Any) -> list[Node]:
    """The expressions directly below a node, in order."""
    found = []
    for child in node.values() if isinstance(node, dict) else node:
        if isinstance(child, dict) and "class" in child:
            found += [child] * (child["class"] != "TYPE")
        elif isinstance(child, dict | list):
            found += operands(child)
    return found


def descendants(node: Node) -> Iterator[Node]:
    """A node and every expression below it."""
    waiting = [node]
    while waiting:
        yield (node := waiting.pop())
        waiting += operands(node)[::-1]


def column_name(node: Node) -> str:
    """The name in lower case, if the node refers to a column."""
    return node["column_names"][0].lower() if node.get("class") == "COLUMN_REF" else ""


def function_name(node: Node) -> str:
    return node.get("function_name", "").lower()


def replace(node: Node, other: Node) -> None:
    """Change a node in place. It keeps its alias, which may name an argument."""
    other = other | {"alias": node.get("alias", "")}
    node.clear()
    node.update(other)


def cause_of(error: Exception) -> str:
    """DuckDB's message, cut to a line's length."""
    line = str(error).strip().split("\n", 1)[0]
    line = line.partition(" Error: ")[2] or line
    return line if len(line) <= _LONGEST_CAUSE else line[: _LONGEST_CAUSE - 3] + "..."

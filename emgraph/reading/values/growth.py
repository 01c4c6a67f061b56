"""Bounds on the memory that an expression takes, since DuckDB's own limit does not cover it.

Two things can grow out of all proportion. Macros such as ``nullif`` repeat their arguments, so the
expression itself doubles with each level. And functions such as ``repeat`` make long values.
"""

import re
from collections.abc import Callable
from math import inf, prod
from typing import Any, NamedTuple

from emgraph.errors import UsageError
from emgraph.reading.values.syntax import (
    Node,
    Syntax,
    column_name,
    descendants,
    function_name,
    operands,
)

_VALUE_BYTES = 32
_MOST_ADDED_NODES = 3000
_HARMLESS_DEPTH = 3
_MOST_NESTED_CASES = 2
_REPEATS = {"BETWEEN": 2, "//": 4}
"""How often these constructs repeat an operand."""

_FIXED_SIZE = re.compile(
    r"[-+*/%]+|(octet_|char_|array_)?len(gth)?|strlen|strpos|instr|md5|sha\d+|hash|uuid"
)
_FACTORS = {"hex": 2, "to_hex": 2, "bin": 8, "to_binary": 8, "base64": 2, "to_base64": 2}
_FACTORS |= {"url_encode": 3, "regexp_escape": 4, "to_json": 6, "json_quote": 6, "json_array": 6}
_FACTORS |= {"json_object": 6, "strftime": 8}
_COUNTED = {"repeat", "lpad", "rpad", "list_resize", "array_resize", "bar", "bitstring"}
_COUNTED |= {"equi_width_bins"}
_RANGES = {"range", "generate_series"}
_PRODUCTS = {"replace", "regexp_replace", "array_to_string", "list_aggregate", "list_aggr"}
_PRODUCTS |= {"list_select", "array_select"}
_FORMATS = {"printf", "format"}
_GROWING = _FACTORS.keys() | _COUNTED | _RANGES | _PRODUCTS | _FORMATS


def check_text(text: str, option: str, longest: int) -> None:
    """Refuse what DuckDB's parser cannot hold. It copies x to each branch of CASE x WHEN."""
    if len(text) > longest:
        raise UsageError(
            f"{option} has {len(text):,} characters, and the memory budget allows {longest:,}.\n"
            "Shorten it, or raise --memory."
        )
    words = re.findall(r"'[^']*'|\"[^\"]*\"|--.*|\w+", text.lower())
    in_operand: list[bool] = []
    for word in words:
        if word == "case":
            in_operand.append(True)
        elif word == "when" and in_operand:
            if in_operand[-1] and sum(in_operand) > _MOST_NESTED_CASES + 1:
                raise _too_intricate(option)
            in_operand[-1] = False
        elif word == "end" and in_operand:
            in_operand.pop()


def check_expansion(syntax: Syntax) -> None:
    """Refuse an expression that is far larger once its macros are written out."""

    def depth(node: Node) -> int:
        calls = node["class"] in ("FUNCTION", "BETWEEN")
        return calls + max(map(depth, operands(node)), default=0)

    if depth(syntax.root) <= _HARMLESS_DEPTH:  # Listing the macros takes 30 ms.
        return
    repeats = _macro_repeats(syntax.connection) | _REPEATS

    def size(node: Node) -> int:
        return 1 + repeats.get(function_name(node) or node["class"], 1) * sum(
            map(size, operands(node))
        )

    if size(syntax.root) - sum(1 for _ in descendants(syntax.root)) > _MOST_ADDED_NODES:
        raise _too_intricate(syntax.option)


def _macro_repeats(connection: Any) -> dict[str, int]:
    """For each of DuckDB's macros, how often it may repeat an argument."""
    macros = connection.execute(
        "SELECT function_name, parameters, macro_definition FROM duckdb_functions() "
        "WHERE function_type = 'macro'"
    ).fetchall()
    names, repeats = {name for name, _, _ in macros} - {"if"}, dict[str, int]()
    for name, parameters, body in macros:
        words = re.findall(r"\w+", body)
        count = max(map(words.count, parameters), default=1) * (3 if names & {*words} else 1)
        repeats[name] = max(repeats.get(name, 1), count)
    return repeats


def _too_intricate(option: str) -> UsageError:
    return UsageError(
        f"{option} is nested too deeply to be judged within the memory budget.\n"
        "Give its inner parts names with --define."
    )


def may_grow(root: Node) -> bool:
    """Whether a value that the expression makes can be much longer than the row."""
    return any(function_name(n) in _GROWING or n["class"] == "LAMBDA" for n in descendants(root))


class Extremes(NamedTuple):
    """Of a column in a batch: the bytes of its longest value, and its greatest magnitude."""

    size: float
    magnitude: float = inf


class RowBytes:
    """``total`` bounds the bytes of all the values that an expression makes for one row."""

    def __init__(self, syntax: Syntax, root: Node, column: Callable[[str], Extremes]) -> None:
        self._syntax, self._column = syntax, column
        self._parameters: dict[str, Extremes] = {}
        self.total = 0.0
        self._extremes(root)

    def _extremes(self, node: Node) -> Extremes:
        if name := column_name(node):
            return self._parameters.get(name) or self._column(name)
        if node["class"] == "CONSTANT":
            text = self._syntax.literal(node)[0] or ""
            is_number = re.fullmatch(r"-?\d+\.?\d*([eE]\+?\d+)?", text)
            return Extremes(len(text.encode()), abs(float(text)) if is_number else inf)
        below = operands(node)
        if node["class"] == "FUNCTION" and any(part["class"] == "LAMBDA" for part in below[1:]):
            found = Extremes(self._with_lambda(function_name(node), below))
        else:
            parts = [self._extremes(part) for part in below]
            found = Extremes(self._size(node, parts), _magnitude(node, parts))
        self.total += found.size
        return found

    def _size(self, node: Node, parts: list[Extremes]) -> float:
        name, size = function_name(node), sum(part.size for part in parts)
        if _FIXED_SIZE.fullmatch(name) or node["class"] in ("COMPARISON", "CONJUNCTION", "BETWEEN"):
            return 2 * _VALUE_BYTES
        if name in _COUNTED and len(parts) > 1:
            count = parts[-1 if name == "bar" else 2 if name == "equi_width_bins" else 1].magnitude
            unit = 4 if name.endswith("pad") else max(parts[0].size, parts[-1].size, 1)
            return size + count * unit
        if name in _RANGES:
            return _VALUE_BYTES * (1 + sum(part.magnitude for part in parts[:2]))
        if name in _PRODUCTS and parts:
            return size + parts[0].size * max([1, *(part.size for part in parts[1:][-2:])])
        if name in _FORMATS and parts:
            first = operands(node)[0]
            layout = (self._syntax.literal(first)[0] or "") if first["class"] == "CONSTANT" else "*"
            widths = inf if re.search(r"\*|\{[^}]*\{", layout) else 0
            widths += sum(float(width) for width in re.findall(r"\d+", layout))
            return size * max(1, layout.count("{") + layout.count("%")) + widths
        return size * _FACTORS.get(name, 1) + _VALUE_BYTES

    def _with_lambda(self, function: str, below: list[Node]) -> float:
        """The body runs at most once for each byte of the list."""
        lambdas = [part for part in below if part["class"] == "LAMBDA"]
        items = sum(self._extremes(part).size for part in below if part["class"] != "LAMBDA")
        outer, total = self._parameters, self.total
        names = [name for name in map(column_name, descendants(lambdas[0]["lhs"])) if name]

        def body(sizes: list[float]) -> float:
            self._parameters = outer | {n: Extremes(s) for n, s in zip(names, sizes, strict=False)}
            return self._extremes(lambdas[0]["expr"]).size

        doubles = "reduce" in function and body([1e9, 1, 1]) >= 2e9
        self.total = 0
        size = inf if doubles else (1 + items) * body([1, 1, 1])
        self._parameters, self.total = outer, total + (1 + items) * self.total
        return size


def _magnitude(node: Node, parts: list[Extremes]) -> float:
    """A bound on a node's value, if it is a number that may serve as a count."""
    name, bounds = function_name(node), [part.magnitude for part in parts]
    if name in ("+", "-", "greatest", "abs", "round") or node["class"] == "CAST":
        return sum(bounds)
    if name in ("*", "least", "%") and bounds:
        return prod(max(1, bound) for bound in bounds) if name == "*" else min(bounds)
    if re.fullmatch(r"\w*len(gth)?|strpos|instr", name) and parts:
        return parts[0].size
    if node["class"] == "CASE":
        return max(bounds[1::2] + bounds[-1:])
    if name == "if" or node["type"] == "OPERATOR_COALESCE":
        return max(bounds[name == "if" :], default=inf)
    return inf

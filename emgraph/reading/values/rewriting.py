"""Rewrite an expression so that each mention of a column gets the view that its place calls for.

In ``booked LIKE '%/2024' AND booked >= '2024-04-01'`` the first mention is text and the second a
time. ``views`` explains the forms, and the ranks that stand for constants.
"""

import json
import re
from collections import defaultdict
from collections.abc import Callable
from fractions import Fraction
from typing import Any, NamedTuple

import pyarrow as pa

from emgraph.reading.columns.time_layouts import format_advice
from emgraph.reading.quoting import shown
from emgraph.reading.values.kinds import UNKNOWN, Kind, Meaning
from emgraph.reading.values.syntax import (
    Node,
    Syntax,
    column_name,
    descendants,
    function_name,
    operands,
    replace,
)
from emgraph.reading.values.times import instant_of
from emgraph.reading.values.typed_columns import TypedColumn
from emgraph.reading.values.views import Bounds, Form, View

WHOLE_DIVISION = "whole_division"
"""The macro that stands for ``//``, under which 7.0 divides as 7 does."""

_ALL_TEXT = re.compile(r"\|\||!?~~[~*]?|\^@|concat(_ws)?|starts_with|ends_with|prefix|suffix")
_FIRST_TEXT = re.compile(
    r"regexp_\w+|\w*like_escape|lower|upper|[lu]case|[lr]?trim|[lr]pad|left|right|substr(ing)?|"
    r"replace|translate|reverse|repeat|contains|len|length|strlen|strpos|instr|split_part|"
    r"(str(ing)?_)?split|(try_)?strptime|md5|sha1|sha256|strip_accents|nfc_normalize"
)
_NUMBER = re.compile(r"[-+]?(\d+\.?\d*|\.\d+)([eE][-+]?\d{1,3})?")


class Unfit(Exception):
    """The expression makes no sense with the kinds that were tried."""


class Subject(NamedTuple):
    """A column that the expression names, with the kind that is being tried for it."""

    column: TypedColumn
    type: Any
    meaning: Meaning
    kind: Kind


class Rewriting:
    """``root`` is the new tree. It refers to ``views`` by name, and ``bounds`` go with ranks.

    ``value_of`` evaluates SQL without columns to text. If the result ``is_column``, text that only
    passes through keeps its spelling.
    """

    def __init__(
        self,
        syntax: Syntax,
        subjects: dict[str, Subject],
        value_of: Callable[[str], str | None],
        is_column: bool,
    ) -> None:
        self._syntax, self._subjects, self._value_of = syntax, subjects, value_of
        self.root: Node = json.loads(json.dumps(syntax.root))
        self.views: dict[View, str] = {}
        self.loose: list[tuple[Node, Node]] = []
        """Pairs of a computed value and a constant that it is compared with."""
        self._ranked: dict[View, list[tuple[Node, Fraction]]] = defaultdict(list)
        self._visit(self.root, "text" if is_column else "value", passing=is_column)
        self.bounds = {view: Bounds(v for _, v in pairs) for view, pairs in self._ranked.items()}
        for view, pairs in self._ranked.items():
            ranks = [str(self.bounds[view].rank(value)) for _, value in pairs]
            for (node, _), rank in zip(pairs, syntax.nodes(ranks), strict=True):
                replace(node, rank)

    def _subject(self, node: Node) -> Subject | None:
        return self._subjects.get(column_name(node))

    def _refer(self, node: Node, form: Form, other: TypedColumn | None = None) -> View:
        """Make a mention of a column refer to one of its views."""
        column, kind_of_array, _, kind = self._subjects[column_name(node)]
        is_spelt = form == "text" and not pa.types.is_integer(kind_of_array)
        if is_spelt or kind in ("text", "other") or not _is_whole_column(node):
            form = "raw"
        view = View(column, kind, form, other)
        name = self.views.setdefault(view, f"{column.name} #{len(self.views) + 1}")
        node["column_names"][0] = name
        return view

    def _visit(self, node: Node, form: Form, passing: bool = False) -> None:
        """``form`` is what the parent wants. A column that is only ``passing`` stays raw."""
        below, name = operands(node), function_name(node)
        if column_name(node):
            if self._subject(node):
                self._refer(node, "raw" if passing else form)
        elif node["class"] == "LAMBDA":
            self._visit_lambda(node)
        elif node["class"] in ("COMPARISON", "BETWEEN") or node["type"].endswith("_IN"):
            self._visit_comparison(node, below)
        elif form == "text" and (results := self._text_results(node)):
            for part in below:
                is_result = any(part is result for result in results)
                self._visit(part, "text" if is_result else "value", passing=is_result)
        elif node["class"] == "CAST":
            self._visit(below[0], self._cast_form(node))
        else:
            if name == "//":
                self._call_macro(node, below)
                below = operands(node)
            for at, part in enumerate(below):
                self._visit(part, _operand_form(node, name, at))

    def _call_macro(self, node: Node, below: list[Node]) -> None:
        (call,) = self._syntax.nodes([f"{WHOLE_DIVISION}(1, 1)"])
        for argument, part in zip(operands(call), below, strict=True):
            replace(argument, part)
        replace(node, call)

    def _visit_lambda(self, node: Node) -> None:
        """A lambda's parameters hide columns. JSON's ``->`` is parsed as a lambda too."""
        subjects, hidden = self._subjects, {*map(column_name, descendants(node["lhs"]))}
        for name in hidden & subjects.keys():
            self.views[View(subjects[name].column, "other", "raw")] = name
        self._subjects = {name: s for name, s in subjects.items() if name not in hidden}
        self._visit(node["expr"], "value")
        self._subjects = subjects

    def _text_results(self, node: Node) -> list[Node]:
        """The operands among which CASE and its like choose, if all of them are text."""
        below = operands(node)
        if node["class"] == "CASE":
            results = below[1::2] + below[-1:]
        elif function_name(node) in ("if", "nullif", "ifnull") or "COALESCE" in node["type"]:
            results = below[function_name(node) == "if" :]
        else:
            return []
        return results if all(map(self._is_text, results)) else []

    def _is_text(self, node: Node) -> bool:
        if subject := self._subject(node):
            return subject.type == pa.string()
        if node["class"] == "CONSTANT":
            text, quoted = self._syntax.literal(node)
            return quoted or text is None
        name = function_name(node)
        return bool(_ALL_TEXT.match(name) or _FIRST_TEXT.match(name) or self._text_results(node))

    def _cast_form(self, node: Node) -> Form:
        """DuckDB's casts do not know 1.234,50 or 13/01/2024, so those are read first.

        TRY_CAST gets the text, since it is the way to pass over values that cannot be read.
        """
        subject, target = self._subject(node["child"]), node.get("type_expr") or node["cast_type"]
        name = str(target.get("type_name") or target.get("id"))
        if name in ("UNBOUND", "USER"):
            name = self._syntax.sql(node).rpartition(" AS ")[2]
        if re.search("(?i)char|text|string", name):
            return "text" if subject else "value"
        wanted = "time" if re.search("(?i)date|time", name) else "number"
        is_odd = subject is not None and subject.kind == wanted and not subject.meaning.plain
        if subject is None or (is_odd and not node["try_cast"]):
            return "quotient" if subject and re.search("(?i)double|float|real", name) else "value"
        return "raw"

    def _visit_comparison(self, node: Node, sides: list[Node]) -> None:
        ordered = bool(re.search("THAN|BETWEEN", node["type"]))
        others = [side for side in sides if not _is_constant(side)]
        subjects = [s for side in others if (s := self._subject(side)) and _is_whole_column(side)]
        constants = [side for side in sides if _is_constant(side)]
        if len(subjects) == len(others) == 1:
            if self._compare_with_constants(others[0], subjects[0], constants, ordered):
                return
        elif len(subjects) == len(sides) == 2:
            if self._compare_columns(sides, *subjects):
                return
        elif len(others) == 1:
            self.loose += [(others[0], side) for side in constants if side["class"] == "CONSTANT"]
        for side in sides:
            self._visit(side, "value")

    def _compare_columns(self, sides: list[Node], one: Subject, other: Subject) -> bool:
        if one.kind == other.kind and one.kind in ("number", "time"):
            self._refer(sides[0], "sign", other.column)
            replace(sides[1], self._syntax.nodes(["0"])[0])
            return True
        if one.kind != other.kind and "other" not in (one.kind, other.kind):
            raise Unfit(f"{_described(one)}, but {_described(other)}.")
        return False

    def _compare_with_constants(
        self, node: Node, subject: Subject, constants: list[Node], ordered: bool
    ) -> bool:
        """Put ranks in place of a column and its bounds. Return False to leave it to DuckDB."""
        found = [(side, *self._constant(side)) for side in constants]
        written = [(side, text, quoted) for side, text, quoted in found if text is not None]
        if subject.kind == "text" and subject.meaning is not UNKNOWN:
            for _, text, quoted in written:
                _check_text_bound(subject, text, quoted, ordered, len(written) == 1)
        if subject.kind not in ("number", "time") or not written:
            return False
        values = [_bound(subject, subject.kind, text) for _, text, _ in written]
        for (side, text, _), value in zip(written, values, strict=True):
            is_infinite = re.fullmatch("(?i)[-+]?(inf|infinity|nan)", text)
            if value is None and side["class"] == "CONSTANT" and not is_infinite:
                example = "1234.5" if subject.kind == "number" else "'2024-01-31 09:30'"
                raise Unfit(
                    f"{_described(subject)}, and {shown(text)} is not clearly one.\n"
                    f"Write it like {example}."
                )
        if None in values:
            return False
        matching = subject.kind == "number" and not ordered and all(q for _, _, q in written)
        view = self._refer(node, "matches" if matching else "ranks")
        self._ranked[view] += [
            (w[0], Fraction(v or 0)) for w, v in zip(written, values, strict=True)
        ]
        return True

    def _constant(self, node: Node) -> tuple[str | None, bool]:
        if node["class"] == "CONSTANT":
            return self._syntax.literal(node)
        return self._value_of(self._syntax.sql(node)), False


def _operand_form(node: Node, function: str, at: int) -> Form:
    if node["type"] in ("OPERATOR_IS_NULL", "OPERATOR_IS_NOT_NULL"):
        return "presence"
    if _ALL_TEXT.fullmatch(function) or (at == 0 and _FIRST_TEXT.fullmatch(function)):
        return "text"
    return "quotient" if function == "/" else "value"


def _is_whole_column(node: Node) -> bool:
    """Whether a mention is of a column, and not of a field in it."""
    return len(node["column_names"]) == 1


def _is_constant(node: Node) -> bool:
    """Whether a tree has the same value in every row, and makes nothing large."""
    return all(
        not column_name(part) and re.fullmatch(r"\W*|to_\w+|make_\w+|pow(er)?|trunc|now", name)
        for part in descendants(node)
        for name in [function_name(part)]
    )


def _bound(subject: Subject, kind: Kind, text: str) -> Fraction | None:
    """A constant as an exact value of this kind, if it is one."""
    if kind == "time":
        return instant_of(text, subject.column.time_format)
    text = text.strip().replace("_", "")
    if kind != "number" or len(text) > 400:
        return None
    if re.fullmatch(r"0[xX][\da-fA-F]+", text):
        return Fraction(int(text, 16))
    return Fraction(text) if _NUMBER.fullmatch(text) else None


def _check_text_bound(
    subject: Subject, text: str, quoted: bool, ordered: bool, alone: bool
) -> None:
    """Raise Unfit where a comparison as text would give a wrong answer without an error."""
    kinds, _, sample = subject.meaning
    best = next((kind for kind in kinds if kind in ("number", "time")), None)
    is_likelier = best is not None and kinds.index(best) < kinds.index("text")
    fits = best is not None and _bound(subject, best, text) is not None
    if ordered and best is None and sample and instant_of(text) is not None:
        if all(re.search(r"\d", value) and not re.match(r"\d{4}-", value) for value in sample):
            raise Unfit(
                f"the column {shown(subject.column.name)} has times in no known layout, such as "
                f"{shown(sample[0])}.\n{format_advice(sample[:200])}"
            )
    elif (fits and not quoted) or (is_likelier and (ordered or (fits and alone))):
        raise Unfit(f"the column {shown(subject.column.name)} would be compared as text.")
    elif ordered and fits and sample:  # A typed column of text, whose values are numbers.
        raise Unfit(f"the column {shown(subject.column.name)} would be ordered as text.")


def _described(subject: Subject) -> str:
    noun = "text" if subject.kind == "text" else f"{subject.kind}s"
    return f"the column {shown(subject.column.name)} holds {noun}"

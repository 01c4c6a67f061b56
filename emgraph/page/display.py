"""Graphs and rows as the small HTML tables that a notebook shows."""

from collections.abc import Iterable, Mapping
from html import escape
from typing import TYPE_CHECKING, Any

from emgraph.quantities import size
from emgraph.store.dropped import describe_dropped

if TYPE_CHECKING:
    import pyarrow as pa

_ROWS, _MEMBERS, _CHARACTERS = 60, 20, 80
_UNSAFE_CONTROLS = (
    *range(0x20),
    *range(0x7F, 0xA0),
    *range(0x202A, 0x202F),
    *range(0x2066, 0x206A),
)
_SPELT_OUT = {code: ascii(chr(code))[1:-1] for code in (*_UNSAFE_CONTROLS, *range(0xD800, 0xE000))}


def html_text(value: object, most: int = _CHARACTERS) -> str:
    """A user's text, cut to ``most`` characters, that can neither be markup nor reorder a line."""
    text = str(value)
    return escape((text if len(text) <= most else text[: most - 1] + "…").translate(_SPELT_OUT))


def table_html(table: "pa.Table | None", note: str = "") -> str:
    if table is None:
        return _table([], note)
    columns = [cells_of(column) for column in table.slice(0, _ROWS).columns]
    if len(table) > _ROWS:
        note = f"{note} Only {_ROWS} of {len(table):,} rows are shown.".lstrip()
    rows = [_row("th", map(html_text, table.column_names))]
    rows += (_row("td", cells) for cells in zip(*columns, strict=True))
    return _table(rows, note)


def what_was_read(facts: Mapping[str, Any]) -> dict[str, str]:
    """From the "input" and "graph" sections of a report. A count is None until it is needed."""
    graph, source = facts["graph"], facts["input"]
    names = {"loops": "loops dropped", "repeats": "repeats merged"}
    counts = {
        names.get(name, name): f"{graph[name]:,}"
        for name in ("rows", "vertices", "edges", "loops", "repeats")
        if graph.get(name) is not None
    }
    read = {"input": source["name"], "format": source["format"], **source["choices"]}
    return read | counts | describe_dropped(graph) | {"labels": graph["label_type"]}


def graph_html(title: str, facts: Mapping[str, Any], memory: int) -> str:
    shown = what_was_read(facts) | {"memory budget": size(memory)}
    rows = (f"<tr><th>{html_text(k)}</th><td>{html_text(v)}</td></tr>" for k, v in shown.items())
    return _table(rows, title)


def cells_of(column: "pa.Array | pa.ChunkedArray") -> list[str]:
    """Each value as HTML."""
    import pyarrow as pa

    if pa.types.is_temporal(column.type):  # Python's own types would lose nanoseconds.
        column = column.cast(pa.string())
    return list(map(_cell, column.to_pylist()))


def _cell(value: Any) -> str:
    if not isinstance(value, list):
        return "" if value is None else html_text(value)
    more = f", … ({len(value):,} in all)" if len(value) > _MEMBERS else ""
    return ", ".join(map(html_text, value[:_MEMBERS])) + more


def _row(tag: str, cells: Iterable[str]) -> str:
    return "<tr>" + "".join(f"<{tag}>{cell}</{tag}>" for cell in cells) + "</tr>"


def _table(rows: Iterable[str], note: str) -> str:
    """The classes keep a notebook from reading a label between dollar signs as mathematics."""
    below = f"<small>{html_text(note, 400)}</small>" if note else ""
    return f'<div class="tex2jax_ignore mathjax_ignore"><table>{"".join(rows)}</table>{below}</div>'

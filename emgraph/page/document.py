"""The page itself: its sections and its bar charts. It has no script and no link."""

from bisect import bisect_right
from collections.abc import Iterable, Mapping, Sequence
from datetime import timedelta
from math import log10
from numbers import Number
from os import PathLike
from typing import Any

from emgraph.page.case_sections import case_section, ranking_section
from emgraph.page.display import html_text, what_was_read
from emgraph.page.drawings import figure
from emgraph.page.findings import Findings
from emgraph.page.markup import STYLE, section
from emgraph.quantities import counted, size

_BARS = 18
_PLAIN = (str, Number, PathLike, range, timedelta)


def document(findings: Findings, keywords: Mapping[str, Any], report: Mapping[str, Any]) -> str:
    name = html_text(report["input"]["name"], 200)
    header = [f"<h1>{html_text(findings.title, 400)}</h1>"]
    header.append(f"<p>in {name}{html_text(_options(keywords), 400)}</p>")
    warnings = [findings.scope, *report["input"]["warnings"][:10]]
    header += (f'<p class="warning">{html_text(text, 600)}</p>' for text in warnings if text)
    sections = [ranking_section(findings.ranking)] if findings.ranking else []
    sections += map(case_section, findings.cases)
    sections += [_distribution(findings), _leaders(findings), _pictures(findings)]
    sections += [_input(report), _cost(report)]
    return f"""<!DOCTYPE html>
<html lang="en"><head><meta charset="utf-8">
<meta http-equiv="Content-Security-Policy" content="default-src 'none'; style-src 'unsafe-inline'">
<meta name="viewport" content="width=device-width, initial-scale=1">
<title>{html_text(findings.title)} in {name}</title><style>{STYLE}</style></head>
<body><header>{"".join(header)}</header>
<main>{"".join(sections)}</main>
<footer>emgraph {report["emgraph"]}</footer></body></html>
"""


def _options(keywords: Mapping[str, Any]) -> str:
    """The plain ones among the query's. A scheduler's address is no part of the question."""
    words = []
    for key, value in keywords.items():
        values = value[:5] if isinstance(value, list | tuple) else [value]
        if key == "scheduler" or value is None or value is False:
            continue
        spelt = ", ".join(str(v) if isinstance(v, _PLAIN) else "given" for v in values)
        spelt += ", …" * (isinstance(value, list | tuple) and len(value) > 5)
        words.append(key.replace("_", " ") + ("" if value is True else f" {spelt}"))
    return "".join(f" · {word}" for word in words)


def _number(count: int) -> str:
    """Exact, unless it would not fit a column."""
    if count < 10**24:
        return f"{count:,}"
    exponent = int(log10(count))
    return f"{count * 1000 // 10**exponent / 1000:.3f}e{exponent}"


def _bars(names: Sequence[str], shares: Sequence[float], columns: Iterable[Sequence[str]]) -> str:
    """Rows of a name, a bar and some figures. The names and the figures are HTML."""
    rows = []
    for name, share, cells in zip(names, shares, columns, strict=True):
        width = max(0.4, 100 * share) if share else 0
        bar = f'<svg aria-hidden="true"><rect width="{width:.1f}%" height="13" rx="2"/></svg>'
        figures = "".join(f'<td class="number">{cell}</td>' for cell in cells)
        name = f'<td><div class="name" title="{name}">{name}</div></td>'
        rows.append(f'<tr>{name}<td class="bar">{bar}</td>{figures}</tr>')
    return "".join(rows)


def _ranges(sizes: list[int]) -> dict[int, int]:
    """The least and the greatest size of each bar. ``sizes`` ascend."""
    least, most = sizes[0], sizes[-1]
    step = 1 if len(sizes) <= _BARS else -(-(most - least + 1) // _BARS)
    if step > _BARS:  # In equal ranges, nearly all of them would share the first bar.
        lows = (max(least, 1 << size.bit_length() >> 1) for size in sizes)
        return {low: min(most, (1 << low.bit_length()) - 1) for low in lows}
    sparse = step == 1 and most - least >= _BARS
    starts = sizes if sparse else range(least, most + 1, step)
    return {low: min(most, low + step - 1) for low in starts}


def _distribution(findings: Findings) -> str:
    """Sizes are grouped in ranges if there are too many for a bar each."""
    histogram = findings.histogram
    if not histogram:
        return ""
    ends = _ranges(sorted(histogram))
    lows, counts = list(ends), dict.fromkeys(ends, 0)
    for value, count in histogram.items():
        counts[lows[bisect_right(lows, value) - 1]] += count
    names = [f"{low:,}" + f"–{high:,}" * (high > low) for low, high in ends.items()]
    top = max(counts.values())
    logarithmic = top > 200 * min(filter(None, counts.values()))
    shares = [log10(n + 1) / log10(top + 1) if logarithmic else n / top for n in counts.values()]
    table = _bars(names, shares, ([_number(count)] for count in counts.values()))
    plural = "Vertices" if findings.noun == "vertex" else f"{findings.noun.capitalize()}s"
    note = f"How many there are of each {findings.measure}" + ", on a log scale" * logarithmic
    return section(
        "sizes", f"{plural} by {findings.measure}", note + ".", f"<table>{table}</table>"
    )


def _leaders(findings: Findings) -> str:
    if not findings.leaders:
        return ""
    labels, counts = zip(*findings.leaders, strict=True)
    shares = [count / counts[0] for count in counts]
    table = _bars(list(map(html_text, labels)), shares, ([_number(count)] for count in counts))
    note = f"By {findings.leaders_by}."
    if findings.involved is not None:
        note += f" In at least one: {counted(findings.involved, 'vertex', 'vertices')}."
    return section("vertices", "The vertices most involved", note, f"<table>{table}</table>")


def _pictures(findings: Findings) -> str:
    if not findings.pictures:
        return ""
    figures = f'<div class="figures">{"".join(map(figure, findings.pictures))}</div>'
    return section("drawings", findings.pictures_title, "", figures, wide=True)


def _input(report: Mapping[str, Any]) -> str:
    facts = what_was_read(report).items()
    rows = (f"<tr><th>{html_text(k)}</th><td>{html_text(v, 300)}</td></tr>" for k, v in facts)
    return section("input", "What was read", "", f"<table>{''.join(rows)}</table>")


def _cost(report: Mapping[str, Any]) -> str:
    phases = report["phases"]
    longest = max(phase["seconds"] for phase in phases) or 1
    columns = (
        [
            f"{phase['seconds']:,.3f} s",
            size(phase["io"]["bytes_read"]),
            size(phase["io"]["bytes_written"]),
            f"{phase['io']['parallel_ios']:,}",
        ]
        for phase in phases
    )
    names = ["this page" if phase["name"] == "html" else phase["name"] for phase in phases]
    rows = _bars(names, [phase["seconds"] / longest for phase in phases], columns)
    head = "".join(
        f'<th class="number">{name}</th>' for name in ("time", "read", "written", "I/Os")
    )
    peak, budget = size(report["peak_rss_bytes"]), size(report["memory_bytes"])
    note = f"Peak memory {peak}, with a budget of {budget}."
    if report["peak_scratch_bytes"]:
        note += f" Peak scratch space {size(report['peak_scratch_bytes'])}."
    model = report["model"]
    note += f" An I/O moves a block of {size(8 * model['B'])}"
    note += f" on each of {model['D']} disks." if model["D"] > 1 else "."
    table = f'<table><tr><th colspan="2">phase</th>{head}</tr>{rows}</table>'
    return section("cost", "Time and I/O by phase", note, f'<div class="scrolls">{table}</div>')

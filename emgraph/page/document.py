"""The page itself: its sections, its bar charts and its style. It has no script and no link."""

from collections.abc import Iterable, Mapping, Sequence
from datetime import timedelta
from math import log10
from numbers import Number
from os import PathLike
from typing import Any

from emgraph.page.display import html_text, what_was_read
from emgraph.page.drawings import figure
from emgraph.page.findings import Findings
from emgraph.quantities import counted, size

_BARS = 18
_PLAIN = (str, Number, PathLike, range, timedelta)

_STYLE = """
:root{color-scheme:light dark;--paper:#f6f7f9;--card:#fff;--ink:#1b2430;--faint:#5b6675;
--rule:#dde1e7;--main:#24599c}
@media(prefers-color-scheme:dark){:root{--paper:#14181e;--card:#1d232c;--ink:#e6eaf0;
--faint:#9aa6b6;--rule:#333c49;--main:#7db2f5}}
body{margin:0 auto;padding:24px;max-width:1100px;background:var(--paper);color:var(--ink);
font:14px/1.45 system-ui,sans-serif}
h1{margin:0;font-size:28px}h2{margin:0 0 4px;font-size:16px}
h1,p,td,figcaption{overflow-wrap:anywhere}
p,figcaption,th,footer{color:var(--faint)}p{margin:2px 0 10px}
.warning{border-left:3px solid #d9822b;padding-left:8px;color:var(--ink)}
main,.figures{display:grid;gap:16px;
grid-template-columns:repeat(auto-fit,minmax(min(420px,100%),1fr))}
main{margin:16px 0}.wide{grid-column:1/-1}
section{min-width:0;padding:16px;border:1px solid var(--rule);border-radius:8px;
background:var(--card)}
table{width:100%;border-collapse:collapse;font-variant-numeric:tabular-nums}
th,td{padding:2px 10px 2px 0;text-align:left;font-weight:400;unicode-bidi:isolate}
th,.number,.hops td{white-space:nowrap}.number{text-align:right}
.name{max-width:170px;overflow:hidden;text-overflow:ellipsis;white-space:nowrap}
.bar{width:100%;min-width:60px}.bar svg{display:block;width:100%;height:13px}rect{fill:var(--main)}
.hops,.scrolls{overflow-x:auto}.hops{margin-top:6px;font-size:12px}
.hops td{border-top:1px solid var(--rule)}
figure{margin:0 auto;width:100%;max-width:560px;min-width:0}figcaption{text-align:center}
figure svg{overflow:visible}
text{font-size:13px;fill:var(--ink);dominant-baseline:central;paint-order:stroke;
stroke:var(--card);stroke-width:4px;stroke-linejoin:round;unicode-bidi:isolate}
.time,.amount{stroke-width:7px}.time{font-size:12px;fill:var(--faint)}.amount{font-weight:700}
.small{font-size:9px;stroke-width:2px}
.edge{fill:none;stroke:var(--main);stroke-width:1.6}.thin{stroke-width:.5}
.member,.arrow{fill:var(--main)}
.overlap{fill:none;stroke:currentColor;opacity:.45}circle{fill:currentColor}
.c0{color:#d9822b}.c1{color:#1f9e77}.c2{color:#b5559e}.c3{color:#cf4a4a}.c4{color:#8a8f2a}
.c5{color:#7d62d9}.c6{color:#1aa7c4}.c7{color:#9a6a4a}.c8{color:#7c8794}.c9{color:#e58aa8}
"""


def document(findings: Findings, keywords: Mapping[str, Any], report: Mapping[str, Any]) -> str:
    name = html_text(report["input"]["name"], 200)
    header = [f"<h1>{html_text(findings.title, 400)}</h1>"]
    header.append(f"<p>in {name}{html_text(_options(keywords), 400)}</p>")
    warnings = [findings.scope, *report["input"]["warnings"][:10]]
    header += (f'<p class="warning">{html_text(text, 600)}</p>' for text in warnings if text)
    sections = [_distribution(findings), _leaders(findings), _pictures(findings)]
    sections += [_input(report), _cost(report)]
    return f"""<!DOCTYPE html>
<html lang="en"><head><meta charset="utf-8">
<meta http-equiv="Content-Security-Policy" content="default-src 'none'; style-src 'unsafe-inline'">
<meta name="viewport" content="width=device-width, initial-scale=1">
<title>{html_text(findings.title)} in {name}</title><style>{_STYLE}</style></head>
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


def _section(name: str, title: str, note: str, body: str, wide: bool = False) -> str:
    note = f"<p>{note}</p>" if note else ""
    kind = ' class="wide"' if wide else ""
    return f'<section id="{name}"{kind}><h2>{title}</h2>{note}{body}</section>\n'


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


def _distribution(findings: Findings) -> str:
    """Sizes are grouped in equal ranges if there are too many for a bar each."""
    histogram = findings.histogram
    if not histogram:
        return ""
    least, most = min(histogram), max(histogram)
    step = 1 if len(histogram) <= _BARS else -(-(most - least + 1) // _BARS)
    sparse = step == 1 and most - least >= _BARS
    counts = dict.fromkeys(histogram if sparse else range(least, most + 1, step), 0)
    for value, count in histogram.items():
        counts[value - (value - least) % step] += count
    ends = {low: min(most, low + step - 1) for low in counts}
    names = [f"{low:,}" + f"–{high:,}" * (high > low) for low, high in ends.items()]
    top = max(counts.values())
    logarithmic = top > 200 * min(filter(None, counts.values()))
    shares = [log10(n + 1) / log10(top + 1) if logarithmic else n / top for n in counts.values()]
    table = _bars(names, shares, ([_number(count)] for count in counts.values()))
    plural = "Vertices" if findings.noun == "vertex" else f"{findings.noun.capitalize()}s"
    note = f"How many there are of each {findings.measure}" + ", on a log scale" * logarithmic
    return _section(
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
    return _section("vertices", "The vertices most involved", note, f"<table>{table}</table>")


def _pictures(findings: Findings) -> str:
    if not findings.pictures:
        return ""
    figures = f'<div class="figures">{"".join(map(figure, findings.pictures))}</div>'
    return _section("drawings", findings.pictures_title, "", figures, wide=True)


def _input(report: Mapping[str, Any]) -> str:
    facts = what_was_read(report).items()
    rows = (f"<tr><th>{html_text(k)}</th><td>{html_text(v, 300)}</td></tr>" for k, v in facts)
    return _section("input", "What was read", "", f"<table>{''.join(rows)}</table>")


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
    return _section("cost", "Time and I/O by phase", note, f'<div class="scrolls">{table}</div>')

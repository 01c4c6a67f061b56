"""The style of the page, and the pieces of HTML that its sections share."""

from collections.abc import Mapping, Sequence

from emgraph.page.display import html_text

STYLE = """
:root{color-scheme:light dark;--paper:#f6f7f9;--card:#fff;--ink:#1b2430;--faint:#5b6675;
--rule:#dde1e7;--main:#24599c}
@media(prefers-color-scheme:dark){:root{--paper:#14181e;--card:#1d232c;--ink:#e6eaf0;
--faint:#9aa6b6;--rule:#333c49;--main:#7db2f5}}
body{margin:0 auto;padding:24px;max-width:1100px;background:var(--paper);color:var(--ink);
font:14px/1.45 system-ui,sans-serif}
h1{margin:0;font-size:28px}h2{margin:0 0 4px;font-size:16px}
h1,h2,p,td,figcaption{overflow-wrap:anywhere}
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
#cases .hops{font-size:13px}#cases th,#cases td{padding-right:18px}
.hops td.list{min-width:240px;max-width:0;width:100%;overflow:hidden;text-overflow:ellipsis}
summary{margin-top:8px;cursor:pointer;color:var(--faint)}
.flow{opacity:.8}.lanes{align-self:center;font-size:12px}.lane{margin-bottom:8px}
.ends{display:flex;flex-wrap:wrap;justify-content:space-between;column-gap:12px}
.ends>span+span,.axis{color:var(--faint);overflow-wrap:anywhere}
.lane svg{display:block;width:100%;height:14px;color:var(--main)}
.lane line{stroke:var(--rule)}.lane circle{opacity:.75}.axis{margin-bottom:6px}
@media print{section{break-inside:avoid}}
.c0{color:#d9822b}.c1{color:#1f9e77}.c2{color:#b5559e}.c3{color:#cf4a4a}.c4{color:#8a8f2a}
.c5{color:#7d62d9}.c6{color:#1aa7c4}.c7{color:#9a6a4a}.c8{color:#7c8794}.c9{color:#e58aa8}
"""

_NUMBERS = ("case", "amount", "accounts", "rows", "rings", "row")


def section(name: str, title: str, note: str, body: str, wide: bool = False) -> str:
    note = f"<p>{note}</p>" if note else ""
    kind = ' class="wide"' if wide else ""
    return f'<section id="{name}"{kind}><h2>{title}</h2>{note}{body}</section>\n'


def columns_table(columns: Mapping[str, Sequence[str]]) -> str:
    """A table that scrolls sideways if it must. The cells are HTML, and the names are not."""

    def row(tag: str, cells: Sequence[str]) -> str:
        pairs = zip(kinds, cells, strict=True)
        return "<tr>" + "".join(f"<{tag}{kind}>{cell}</{tag}>" for kind, cell in pairs) + "</tr>"

    classes = dict.fromkeys(_NUMBERS, ' class="number"') | {"busiest accounts": ' class="list"'}
    kinds = [classes.get(name, "") for name in columns]
    head = row("th", [html_text(name, 24) for name in columns])
    body = "".join(row("td", cells) for cells in zip(*columns.values(), strict=True))
    return f'<div class="hops"><table>{head}{body}</table></div>'

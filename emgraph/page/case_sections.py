"""The sections of a page about cases: the ranked table, and a file for each leading case."""

from math import atan2, cos, degrees, hypot, pi, sin, sqrt

from emgraph.page import drawings
from emgraph.page.display import html_text
from emgraph.page.drawings import Point
from emgraph.page.findings import CaseFile, Flow, Listed
from emgraph.page.markup import columns_table, section
from emgraph.quantities import counted

_LANES = 12
_LABELLED_FLOWS, _LABEL_CHARACTERS = 6, 13
"""With more flows or longer amounts than these, only the time line shows the amounts."""
_RADIUS, _BOX = 112, "-245 -150 490 300"
_OPEN_ROWS = 12


def ranking_section(ranking: Listed) -> str:
    order = "amount" if "amount" in ranking.columns else "number of rows"
    note = f"By {order}. A case is a set of rows that rings link together."
    if ranking.shown < ranking.total:
        note += f" These are the first {ranking.shown} of {ranking.total:,}."
    return section("cases", "The cases", note, columns_table(ranking.columns), wide=True)


def case_section(case: CaseFile) -> str:
    facts, rows = case.facts, case.rows
    worth = facts.get("amount") or facts.get("same")
    title = f"Case {facts['case']}" + (f": {worth}" if worth else "")
    note = f"{facts['rows']} rows among {facts['accounts']} accounts form {facts['rings']} "
    note += f"ring{'s' * (facts['rings'] != '1')}, from {facts['first']} to {facts['last']}."
    note += "".join(f" In all of them, {html_text(k)} is {v}." for k, v in case.same.items())
    which = "All" if rows.shown == rows.total else f"The first {rows.shown} of its"
    listing = (
        f"<details{' open' * (rows.total <= _OPEN_ROWS)}><summary>{which} {rows.total:,} rows"
        f"</summary>{columns_table(rows.columns)}</details>"
    )
    body = f'<div class="figures">{_accounts(case)}{_time_line(case)}</div>{listing}'
    return section(f"case-{facts['case']}", title, note, body, wide=True)


def _names(case: CaseFile) -> list[object]:
    return [*case.members, counted(case.others, "other")]


def _accounts(case: CaseFile) -> str:
    """Accounts stand clockwise in the order in which they first paid or were paid."""
    ends = dict.fromkeys(end for flow in case.flows for end in (flow.source, flow.target))
    first = -pi / 2 if len(ends) > 2 else pi
    angles = {end: first + 2 * pi * at / len(ends) for at, end in enumerate(ends)}
    places = {end: (_RADIUS * cos(a), _RADIUS * sin(a)) for end, a in angles.items()}
    flows = [flow for flow in case.flows if flow.source != flow.target]
    greatest = max(flow.size for flow in flows) or 1
    is_labelled = len(flows) <= _LABELLED_FLOWS and all(
        len(flow.amount.split(" ")[0]) <= _LABEL_CHARACTERS for flow in flows
    )
    arrows, labels = [], []
    for flow in sorted(flows, key=lambda flow: flow.size):
        weight = 0.7 + (5 if len(flows) <= _LANES else 3) * flow.size / greatest
        start, stop = places[flow.source], places[flow.target]
        title = f"<title>{_described(case, flow)}</title>"
        arrows.append(f'<g class="flow">{title}{_arrow(start, stop, weight)}</g>')
        if is_labelled:
            labels.append(_label(flow, start, stop))
    names = _names(case)
    styles = ["c0", *["member"] * (len(ends) - 1)]
    dots = (
        drawings.vertex(names[end], angle, _RADIUS, "c8" if end == len(case.members) else style)
        for (end, angle), style in zip(angles.items(), styles, strict=True)
    )
    by = "amount" if "amount" in case.facts else "rows"
    caption = f"Flows between {'the busiest' if case.others else 'its'} accounts, by {by}."
    shapes = "".join([*arrows, *labels, *dots])
    svg = f'<svg viewBox="{_BOX}" role="img" aria-label="{caption}">{shapes}</svg>'
    return f"<figure>{svg}<figcaption>{caption}</figcaption></figure>"


def _arrow(start: Point, stop: Point, weight: float) -> str:
    """An arrow that bends to its left, so that one coming back passes it."""
    (u, v), bend = stop, _left_of(start, stop, 0.2)

    def towards_bend(end: Point, distance: float) -> str:
        share = distance / hypot(bend[0] - end[0], bend[1] - end[1])
        return " ".join(f"{a + share * (b - a):.0f}" for a, b in zip(end, bend, strict=True))

    head = 8 + weight
    curve = f"M{towards_bend(start, 9)}Q{bend[0]:.0f} {bend[1]:.0f} {towards_bend(stop, 7 + head)}"
    turn = degrees(atan2(v - bend[1], u - bend[0]))
    placed = f"translate({towards_bend(stop, 8)}) rotate({turn:.0f}) scale({head / 10:.2f})"
    shapes = f'<path class="edge" style="stroke-width:{weight:.1f}" d="{curve}"/>'
    shapes += f'<path class="arrow" transform="{placed}" d="M0 0L-10 5V-5Z"/>'
    return shapes


def _left_of(start: Point, stop: Point, share: float) -> Point:
    """The point beside the middle of a line, at that share of the line's length from it."""
    (x, y), (u, v) = start, stop
    return (x + u) / 2 + share * (v - y), (y + v) / 2 - share * (u - x)


def _label(flow: Flow, start: Point, stop: Point) -> str:
    """The amount, over its values of --same, beside the outer side of the flow's arrow."""
    number, _, same = flow.amount.partition(" ")
    lines = [(number or counted(flow.rows, "row"), "amount"), *[(same, "time")] * bool(same)]
    length = hypot(stop[0] - start[0], stop[1] - start[1])
    sideways = (stop[1] - start[1]) / length
    anchor = "middle" if abs(sideways) < 0.3 else "start" if sideways > 0 else "end"
    gap = 10 + 6 * len(lines) * (1 - sideways**2)
    place = _left_of(start, stop, 0.1 + gap / length)
    return drawings.stacked(lines, place, anchor, _LABEL_CHARACTERS)


def _ends(case: CaseFile, flow: Flow, most: int = 80) -> list[str]:
    return [html_text(_names(case)[end], most) for end in (flow.source, flow.target)]


def _described(case: CaseFile, flow: Flow) -> str:
    worth = f", {flow.amount}" if flow.amount else ""
    return f"{' → '.join(_ends(case, flow))}: {counted(flow.rows, 'row')}{worth}"


def _time_line(case: CaseFile) -> str:
    """A lane for each of the greatest flows, in the order of their first rows."""
    greatest = sorted(case.flows, key=lambda flow: -flow.size)[:_LANES]
    lanes = []
    for flow in (flow for flow in case.flows if flow in greatest):
        name = " → ".join(f"<bdi>{end}</bdi>" for end in _ends(case, flow, 12))
        worth = " · ".join(filter(None, [flow.amount, counted(flow.rows, "row")]))
        lanes.append((f'<span title="{_described(case, flow)}">{name}</span>', worth, flow.moments))
    if rest := [flow.moments for flow in case.flows if flow not in greatest]:
        moments = list(map(sum, zip(*rest, strict=True)))
        lanes.append(("<span>All other flows</span>", counted(sum(moments), "row"), moments))
    most = max(4, *(max(moments) for *_, moments in lanes))
    body = "".join(
        f'<div class="lane"><div class="ends">{name}<span>{worth}</span></div>'
        f'<svg aria-hidden="true">{_dots(moments, most)}</svg></div>'
        for name, worth, moments in lanes
    )
    axis = "".join(f"<span>{case.facts[end]}</span>" for end in ("first", "last"))
    caption = "When each flow's rows were made."
    caption += " A larger dot is more rows." * any(max(moments) > 1 for *_, moments in lanes)
    return (
        f'<figure class="lanes">{body}<div class="ends axis">{axis}</div>'
        f"<figcaption>{caption}</figcaption></figure>"
    )


def _dots(moments: list[int], most: int) -> str:
    return '<line x2="100%" y1="7" y2="7"/>' + "".join(
        f'<circle cx="{2 + 96 * at / (len(moments) - 1):.1f}%" cy="7" '
        f'r="{1.5 + 4.5 * sqrt(count / most):.1f}"/>'
        for at, count in enumerate(moments)
        if count
    )

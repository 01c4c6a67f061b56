"""Cliques, cycles, rings and cores as inline SVG, each with its caption."""

from collections.abc import Iterable, Mapping, Sequence
from functools import singledispatch
from html import unescape
from itertools import combinations
from math import atan2, cos, degrees, pi, sin

from emgraph.page.display import html_text
from emgraph.page.findings import CliquePicture, CorePicture, CyclePicture, RingPicture
from emgraph.page.markup import columns_table
from emgraph.quantities import counted
from emgraph.store.labels import Label

Point = tuple[float, float]

_WIDTH = 600
_LABEL_CHARACTERS = 15
_UP = -pi / 2


def figure(picture: object) -> str:
    shapes, height, caption, below = draw(picture)
    box = f"{-_WIDTH // 2} {-height // 2} {_WIDTH} {height}"
    svg = f'<svg viewBox="{box}" role="img" aria-label="{caption}">{"".join(shapes)}</svg>'
    return f"<figure>{svg}<figcaption>{caption}</figcaption>{below}</figure>"


Drawn = tuple[list[str], int, str, str]
"""Shapes around the origin, their height, a caption, and HTML to go under it."""


@singledispatch
def draw(picture: object) -> Drawn:
    """Each kind of picture registers the function that draws it."""
    raise TypeError(f"no function is registered to draw a {type(picture).__name__}")


def _at(angle: float, radius: float) -> Point:
    return radius * cos(angle), radius * sin(angle)


def _angles(labels: Sequence[Label], first: float = _UP) -> dict[Label, float]:
    return {label: first + 2 * pi * at / len(labels) for at, label in enumerate(labels)}


def segments(pairs: Iterable[tuple[Point, Point]], style: str) -> str:
    steps = "".join(f"M{a[0]:.0f} {a[1]:.0f}L{b[0]:.0f} {b[1]:.0f}" for a, b in pairs)
    return f'<path class="{style}" d="{steps}"/>' if steps else ""


def text_at(html: str, at: Point, anchor: str = "middle", style: str = "label") -> str:
    place = f'x="{at[0]:.0f}" y="{at[1]:.0f}" text-anchor="{anchor}"'
    return f'<text class="{style}" {place}>{html}</text>'


def stacked(
    lines: Sequence[tuple[str, str]], at: Point, anchor: str, most: int, height: int = 13
) -> str:
    """Lines of HTML, each with its style and cut to ``most`` characters, one above the other."""
    top = at[1] - height * (len(lines) - 1) / 2
    return "".join(
        text_at(html_text(unescape(html), most), (at[0], top + height * line), anchor, style)
        for line, (html, style) in enumerate(lines)
    )


def vertex(label: object, angle: float, radius: float, style: str, radial: bool = False) -> str:
    """A dot with its label outside the circle: level, or along the radius where there are many."""
    (x, y), name = _at(angle, radius), html_text(label, _LABEL_CHARACTERS)
    if radial:
        left = cos(angle) < 0
        text = text_at(name, ((radius + 10) * (-1 if left else 1), 0), "end" if left else "start")
        text = f'<g transform="rotate({degrees(angle) + 180 * left:.0f})">{text}</g>'
    else:
        anchor = "middle" if abs(cos(angle)) < 0.2 else "start" if cos(angle) > 0 else "end"
        text = text_at(name, _at(angle, radius + (16 if anchor == "middle" else 12)), anchor)
    dot = f'<circle class="{style}" cx="{x:.0f}" cy="{y:.0f}" r="6"/>'
    return f'<g class="vertex"><title>{html_text(label)}</title>{dot}{text}</g>'


@draw.register
def _clique(clique: CliquePicture) -> Drawn:
    """The members on an inner circle. Neighbours that form a clique with the same members share a
    colour, and stand together on an outer circle."""
    crowded = len(clique.members) > 10
    own_style = "edge thin" if crowded else "edge"
    inner, outer = 78 if len(clique.members) > 1 else 0, 172
    members, groups = _angles(clique.members), _overlapping(clique)
    neighbours = _facing(groups, members)
    places = {label: _at(angle, inner) for label, angle in members.items()}
    places |= {label: _at(angle, outer) for label, angle in neighbours.items()}
    shapes: list[str] = []
    dots: list[str] = []
    for number, (group, shared) in enumerate(groups):
        colour = f"c{number}"
        pairs = [*combinations(group, 2), *((u, v) for u in group for v in shared)]
        shapes.append(segments(((places[u], places[v]) for u, v in pairs), f"overlap {colour}"))
        dots += (vertex(label, neighbours[label], outer, colour) for label in group)
    shapes.append(segments(combinations(map(places.__getitem__, members), 2), own_style))
    dots += (vertex(label, angle, inner, "member", crowded) for label, angle in members.items())
    caption = f"A clique of {counted(clique.size, 'vertex', 'vertices')}"
    caption += f" ({len(members)} are drawn)" * (len(members) < clique.size)
    if clique.attributes:
        caption += ", sharing " + html_text(", ".join(map(str, clique.attributes)))
    if clique.shared:
        caption += (
            f". Each colour is a clique that shares up to {max(clique.shared.values()):,} of them"
        )
    return shapes + dots, 410, caption + ".", ""


def _overlapping(clique: CliquePicture) -> list[tuple[list[Label], list[Label]]]:
    """Neighbours that are adjacent to each other and to the same members, with those members."""
    edges = set(clique.edges)
    groups: list[tuple[list[Label], list[Label]]] = []
    for label in clique.shared:
        shared = [member for member in clique.members if (label, member) in edges]
        for group, theirs in groups:
            if theirs == shared and all((label, other) in edges for other in group):
                group.append(label)
                break
        else:
            groups.append(([label], shared))
    return groups


def _facing(
    groups: list[tuple[list[Label], list[Label]]], members: Mapping[Label, float]
) -> dict[Label, float]:
    """Even angles for the neighbours, in the order of the members that they face."""

    def direction(group: tuple[list[Label], list[Label]]) -> float:
        angles = [members[member] for member in group[1]]
        return atan2(sum(map(sin, angles)), sum(map(cos, angles)))

    ordered = sorted(groups, key=direction)
    labels = [label for group, _ in ordered for label in group]
    return _angles(labels, direction(ordered[0])) if labels else {}


def _arcs(angles: list[float], radius: float, directed: bool) -> list[str]:
    """The arcs of a circle from each vertex to the next, clockwise."""
    shapes, gap = [], 10 / radius
    for start in angles:
        stop = start + 2 * pi / len(angles) - gap
        (x, y), (u, v) = _at(start + gap, radius), _at(stop, radius)
        steps = f"M{x:.1f} {y:.1f}A{radius} {radius} 0 0 1 {u:.1f} {v:.1f}"
        shapes.append(f'<path class="edge" d="{steps}"/>')
        if directed:
            turned = f"translate({u:.1f} {v:.1f}) rotate({degrees(stop - gap / 2) + 90:.0f})"
            shapes.append(f'<path class="arrow" transform="{turned}" d="M2 0L-9 5V-5Z"/>')
    return shapes


@draw.register
def _cycle(cycle: CyclePicture) -> Drawn:
    angles = _angles(cycle.vertices)
    shapes = _arcs(list(angles.values()), 120, cycle.directed)
    shapes += (vertex(label, angle, 120, "member") for label, angle in angles.items())
    return shapes, 300, f"A cycle of length {len(angles)}.", ""


@draw.register
def _ring(ring: RingPicture) -> Drawn:
    """Each arc carries its time and amount, and the table under it has the whole rows."""
    count = len(ring.vertices)
    radius = 130 if count <= 4 else 160 if count <= 8 else 185
    angles = _angles(ring.vertices, _UP if count > 2 else pi)
    shapes = _arcs(list(angles.values()), radius, True)
    for hop, angle in enumerate(angles.values()):
        place = _at(angle + pi / count, radius - (0 if count <= 4 else 42 if count <= 8 else 36))
        lines = [(word, "time") for word in ring.hops["time"][hop].split(" ", 1)]
        if "amount" in ring.hops:
            lines[:0] = [(html, "amount") for html in (ring.hops["amount"][hop], ring.same) if html]
        height, size = (13, "") if count <= 8 else (9, " small")
        lines = [(html, style + size) for html, style in lines]
        shapes.append(stacked(lines, place, "middle", 22, height))
    styles = ["c0", *["member"] * (count - 1)]
    shapes += (vertex(*pair, radius, s) for pair, s in zip(angles.items(), styles, strict=True))
    caption = f"A ring of {count} rows, from {html_text(ring.vertices[0])} and back."
    return shapes, 2 * radius + 60, caption, columns_table(ring.hops)


@draw.register
def _core(core: CorePicture) -> Drawn:
    angles = _angles(core.vertices)
    places = {label: _at(angle, 140) for label, angle in angles.items()}
    style = "edge" if len(core.edges) < 60 else "edge thin"
    shapes = [segments(((places[u], places[v]) for u, v in core.edges), style)]
    crowded = len(angles) > 12
    shapes += (vertex(label, angle, 140, "member", crowded) for label, angle in angles.items())
    caption = f"The {core.core:,}-core has {counted(core.size, 'vertex', 'vertices')}"
    if len(angles) < core.size:
        caption += f". These are {len(angles)} of them, with the edges among them"
    return shapes, 500 if crowded else 340, caption + ".", ""

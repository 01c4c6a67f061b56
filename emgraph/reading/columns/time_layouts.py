"""Find the ``--time-format`` that fits some dates, to suggest it or to compare two columns."""

import re
from collections.abc import Iterator, Sequence
from contextlib import suppress
from datetime import UTC, datetime

MONTH = r"(?i:jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)"

_UNMISTAKABLE = (
    (r"(?<=:\d\d:\d\d)([.,])\d+", r"\1%f"),
    (r"(:\d\d(?:.%f)? ?(?:[A-Z]{3})?)(?:[-+]\d\d:?\d\d|Z)\b", r"\1%z"),
    (r"(?<![\d:])\d\d?:\d\d:\d\d(?![\d:])|(?<=\d{4}:)\d\d:\d\d:\d\d(?=\D|$)", "%H:%M:%S"),
    (r"(?<![\d:])\d\d?:\d\d(?![\d:])", "%H:%M"),
    (r"(?i)(?<![a-z])(mon|tues|wednes|thurs|fri|satur|sun)day(?![a-z])", "%A"),
    (r"(?i)(?<![a-z])(mon|tue|wed|thu|fri|sat|sun)(?![a-z])", "%a"),
    (rf"(?<![A-Za-z]){MONTH}[A-Za-z]{{1,6}}", "%B"),
    (rf"(?<![A-Za-z]){MONTH}", "%b"),
    (r"(?<![A-Za-z%])[AaPp][Mm]\b", "%p"),
)
"""The parts of a time that show by themselves which directive they need."""

_NUMBERED_MONTH = ("Ymd", "dmY", "mdY", "dmy", "mdy", "ymd", "Ym", "mY", "Yj")
_NAMED_MONTH = ("dY", "Yd", "dy", "Y", "y")
"""The orders in which the remaining numbers may come, the most common first."""


def format_advice(values: Sequence[str]) -> str:
    """A sentence that names ``--time-format``, with the layouts that fit the values if any do."""
    options = [f"--time-format {layout!r}" for layout in fitting_layouts(values)[:3]]
    if not options:
        return "Name the layout with --time-format, such as '%d/%m/%Y %H:%M' or '%m/%d/%y'."
    return f"Name the layout: the values fit {' or '.join(options)}."


def fitting_layouts(values: Sequence[str]) -> list[str]:
    """The layouts, in the directives of ``strptime``, that read all the values."""
    values = [value.strip() for value in values if value and value.strip()]
    # The longest value spells out its month, if the column does: "May" would not show that.
    longest = max(values, key=len, default="")
    layouts = _layouts_like(longest) if len(longest) < 80 else ()
    return [layout for layout in dict.fromkeys(layouts) if seconds(values, layout)]


def _layouts_like(value: str) -> Iterator[str]:
    template = value.replace("%", "%%")
    for pattern, directive in _UNMISTAKABLE:
        template = re.sub(pattern, directive, template, count=1)
    for date in _NAMED_MONTH if re.search("%[bB]", template) else _NUMBERED_MONTH:
        for clock in ("",) if "%H" in template or len(date) < 2 else ("", "HM", "HMS", "HMSf"):
            layout = template
            for code in date + clock:
                digits = {"Y": r"(1[6-9]|2[0-2])\d\d", "j": r"\d{3}", "f": r"\d+"}.get(
                    code, r"\d\d?"
                )
                layout, found = re.subn(rf"^(\D*){digits}", rf"\1%{code}", layout)
                if not found:
                    break
            if found and not re.search(r"\d", layout):
                yield layout.replace("%H", "%I") if "%p" in layout else layout
                break
        # Digits without separators fit several orders, of which only the first is likely.
        if value.isdecimal() and found and seconds([value], layout):
            return


def seconds(values: Sequence[str], layout: str | None = None) -> list[float]:
    """The values as Unix times, read by a layout or else as ISO 8601. Empty if any does not fit."""
    with suppress(ValueError, OverflowError, re.error):
        if layout is None:
            moments = [datetime.fromisoformat(value.removesuffix(" UTC")) for value in values]
        else:  # Python reads six digits of a fraction, and the engine nine.
            short = (re.sub(r"([.,]\d{6})\d+", r"\1", value) for value in values)
            moments = [datetime.strptime(value, layout) for value in short]
        return [moment.replace(tzinfo=moment.tzinfo or UTC).timestamp() for moment in moments]
    return []

"""Text in a CSV file: when it needs quotes, and how it is kept from running as a formula.

The patterns mean the same to Python and to Arrow.
"""

import re

_BLANK = "[\x00-\x20\x7f-\xa0\xad\u1680\u180e\u2000-\u200f\u2028-\u202f\u205f\u2060\u3000\ufeff]"
"""White space of any kind, control characters, and characters of no width."""
FORMULA = f"^'*(?:[\t\r\n]|{_BLANK}*[-=+@＝＋－＠])"
"""Text that matches gets an apostrophe in front. If a formula already has some it gets one more,
so that taking one off always gives the text back."""
PLAIN_NUMBER = r"[-+](?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][-+]?[0-9]+)?"
"""A signed number begins like a formula, but needs no apostrophe."""
NEEDS_QUOTES = '[",;\t\r\n]|^ | $|^$'


def csv_cell(text: str) -> str:
    if re.match(FORMULA, text) and not re.fullmatch(PLAIN_NUMBER, text):
        text = "'" + text
    return '"' + text.replace('"', '""') + '"' if re.search(NEEDS_QUOTES, text) else text

"""Text in a CSV file: when it needs quotes, and how it is kept from running as a formula.

The patterns mean the same to Python and to Arrow.
"""

import re

FORMULA = "^'*(?:[\t\r\n]| *[-=+@＝＋－＠])"
"""Gets an apostrophe in front. So does a formula that has some, and then one can be taken off."""
PLAIN_NUMBER = r"[-+](?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][-+]?[0-9]+)?"
"""Begins like a formula, but is none."""
NEEDS_QUOTES = '[",;\t\r\n]|^ | $|^$'


def csv_cell(text: str) -> str:
    if re.match(FORMULA, text) and not re.fullmatch(PLAIN_NUMBER, text):
        text = "'" + text
    return '"' + text.replace('"', '""') + '"' if re.search(NEEDS_QUOTES, text) else text

"""One vertex, one spelling: ``102.0`` among integers is 102. Also Neo4j's id spaces."""

import re
from collections.abc import Iterable, Sequence
from typing import Literal

import numpy as np

from emgraph.reading.label_arrays import TERMINATOR, joined, narrowed, spelt
from emgraph.reading.pieces import END_OF_LABEL
from emgraph.reading.request import Request
from emgraph.reading.sniffing.sampling import INTEGER
from emgraph.reading.values.missing import MISSING_WORDS
from emgraph.reading.values.whole_numbers_kernel import respell

_FRACTION = re.compile(r"-?\d+\.\d*[1-9]0*")
_PLAIN_INTEGER = re.compile(rb"(?<![^\xff])(0|-?[1-9][0-9]*)\xff")
_ID_SPACE = re.compile(r"[^:]*:(?:START|END)_ID\((.+?)\)(\{.*\})?", re.IGNORECASE)


def _as_integers(text: np.ndarray) -> np.ndarray:
    out = np.empty(len(text) + 12 * np.count_nonzero(text | 32 == ord("e")), np.uint8)
    return out[: respell(text, out)] if len(text) else text


def whole_numbers(labels: Sequence[str]) -> list[str]:
    """The labels, with the floats that are surely integers written as such."""
    text = _as_integers(joined([label.encode() for label in labels]))
    return [label.decode() for label in text.tobytes().split(TERMINATOR)[:-1]]


def learn_spelling(request: Request, first_labels: Iterable[str]) -> None:
    """Let the first labels of a table decide, for all its parts, whether they are numbers."""
    if request.spelling is None:
        labels = [label for label in first_labels if label and label not in MISSING_WORDS]
        if labels:
            request.spelling = "text" if request.attributes else _spelling_of(labels)


def _spelling_of(labels: list[str]) -> Literal["integers", "floats", "text"]:
    if not any(map(INTEGER.fullmatch, labels)):
        zeros = all(label.endswith(".0") and INTEGER.fullmatch(label[:-2]) for label in labels)
        return "floats" if zeros else "text"
    whole = sum(map(bool, map(INTEGER.fullmatch, whole_numbers(labels))))
    # Beside 1.5, the labels 1 and 1.0 may well be two versions or two sections.
    numbers = whole >= 0.8 * len(labels) and not any(map(_FRACTION.fullmatch, labels))
    return "integers" if numbers else "text"


def respelt(labels: np.ndarray, request: Request) -> np.ndarray:
    """A piece's labels, with its whole numbers written as the first rows of the table have them."""
    is_text = labels.dtype == np.uint8
    if request.spelling == "integers" and is_text:
        return narrowed(_as_integers(labels))
    if request.spelling != "floats":
        return labels
    if is_text and np.count_nonzero(labels == ord(".")) >= np.count_nonzero(labels == END_OF_LABEL):
        return labels
    text = (labels if is_text else spelt(labels)).tobytes()
    return np.frombuffer(_PLAIN_INTEGER.sub(b"\\1.0\xff", text), np.uint8)


def id_spaces(names: Sequence[str], request: Request) -> tuple[str, str]:
    """Of the headings of two ends, the spaces in ``:START_ID(Customer)`` and ``:END_ID(Shop)``.

    If the first part has one space at both ends, that space goes unnamed in all parts.
    """

    def spaces(headings: Sequence[str]) -> list[str]:
        return [found[1] if (found := _ID_SPACE.fullmatch(name)) else "" for name in headings]

    first = request.first_part
    headings = dict(enumerate(first.names or ())) if first else {}
    usual = spaces([headings.get(end, "") for end in first.ends] if first else names)
    source, target = ("" if [space] * 2 == usual else space for space in spaces(names))
    return source, target


def in_spaces(labels: np.ndarray, spaces: tuple[str, str]) -> np.ndarray:
    """Ids of different spaces name different vertices: ``Customer:1`` and ``Shop:1``."""
    if not any(spaces) or not len(labels):
        return labels
    source, target = (f"{space}:".encode() if space else b"" for space in spaces)
    text = labels.copy() if labels.dtype == np.uint8 else spelt(labels)
    text[np.flatnonzero(text == END_OF_LABEL)[0::2]] = 0xFE  # Nor does UTF-8 have this byte.
    data = text[:-1].tobytes().replace(TERMINATOR, TERMINATOR + source)
    return np.frombuffer(source + data.replace(b"\xfe", TERMINATOR + target) + TERMINATOR, np.uint8)

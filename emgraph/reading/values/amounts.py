"""Numbers read exactly, from text in either decimal convention and from Arrow's types."""

import re
import unicodedata
from typing import Any

import numpy as np
import pyarrow as pa

from emgraph.edges.time_and_amount import MOST_WORDS, SIGN_BIT, FixedPoint
from emgraph.external.arrow import to_numpy
from emgraph.reading.quoting import shown
from emgraph.reading.values.amounts_kernel import read_numbers

_MOST_SCALE = 150
_CURRENCY_WORD = re.compile(r"[A-Z]{3}|USD[TC]|(kr|Kr|Fr|Rs|руб)\.?|zł|Kč|Ft|lei|R|RM|Rp|円|元")


class Unreadable(Exception):
    """The value in ``row`` of a batch is bad. ``cause`` completes a sentence about that value."""

    def __init__(self, row: int, cause: str, advice: str = "") -> None:
        self.row, self.cause, self.advice = row, cause, advice


def string_buffers(strings: Any) -> tuple[np.ndarray, np.ndarray]:
    _, ends, data = strings.buffers()
    offsets = np.frombuffer(ends, np.int32, len(strings) + 1, 4 * strings.offset)
    return offsets, np.frombuffer(data or b"\0", np.uint8)


def _is_currency(text: str) -> bool:
    """A sign such as € or US$, or a code. Not k or M, which would change the value."""
    is_sign = unicodedata.category(text[-1]) == "Sc" and re.fullmatch("[A-Z]{0,3}", text[:-1])
    return bool(is_sign or _CURRENCY_WORD.fullmatch(text))


class NumberSpelling:
    """Reads batches of strings that have one decimal ``mark``. Scale and width grow as needed.

    Unless its ``role`` is "time", a number may have thousands marks and a currency.
    """

    def __init__(self, mark: str = ".", role: str = "number") -> None:
        self.mark, self._money, self._role = mark, role != "time", role
        self.currency, self._scale, self._words = "", 0, 1
        self.noun = "an amount" if role == "amount" else "a number"
        self.described = "decimal point" if mark == "." else "decimal comma"

    def read(self, strings: Any) -> FixedPoint:
        offsets, data = string_buffers(strings)
        while True:
            digits = np.empty((len(strings), self._words), np.uint64)
            outcome, row, scale, found = read_numbers(
                offsets, data, ord(self.mark), self._money, self.currency.encode(), self._scale,
                digits,
            )  # fmt: skip
            if outcome == "done":
                return FixedPoint(digits, self._scale)
            currency = found.decode(errors="replace")
            if outcome == "malformed" or (outcome == "currency" and not _is_currency(currency)):
                advice = "Mend it, or put TRY_CAST(… AS DOUBLE) round the column."
                raise Unreadable(row, f"is not {self.noun}", advice * (self._role == "number"))
            if outcome == "currency" and self.currency:
                raise Unreadable(
                    row,
                    f"is in another currency than the {shown(self.currency)} of earlier rows",
                    "Convert the amounts, or choose one currency's rows with --where.",
                )
            if scale > _MOST_SCALE or (outcome == "wider" and self._words == MOST_WORDS):
                raise Unreadable(row, "has too many digits to be held exactly beside the others")
            self.currency = currency or self.currency
            self._scale = max(self._scale, scale)
            self._words += outcome == "wider"


class HexadecimalSpelling:
    """Reads integers of up to 256 bits that start with 0x, as Ethereum's logs have them."""

    described, currency = "hexadecimal", ""

    def read(self, strings: Any) -> FixedPoint:
        from emgraph.edges.value_kinds import matches

        if not (fitting := matches(strings, "0[xX][0-9a-fA-F]{1,64}")).all():
            raise Unreadable(int(fitting.argmin()), "is not a hexadecimal number of up to 256 bits")
        parts = [self._words(strings[at : at + 4096]) for at in range(0, len(strings), 4096)]
        digits = np.concatenate(parts)
        used = max(np.flatnonzero(digits.any(axis=0)).tolist(), default=0) + 1
        used += bool((digits[:, used - 1] >= SIGN_BIT).any())
        return FixedPoint(digits[:, :used].copy(), 0)

    @staticmethod
    def _words(strings: Any) -> np.ndarray:
        """Five words for each, lowest first. The fifth keeps the sign bit clear."""
        import pyarrow.compute as pc

        offsets, data = string_buffers(pc.ascii_lpad(pc.utf8_slice_codeunits(strings, 2), 80, "0"))
        packed = bytes.fromhex(data[offsets[0] : offsets[-1]].tobytes().decode())
        return np.frombuffer(packed, ">u8").reshape(-1, 5)[:, ::-1].astype(np.uint64)


def typed_numbers(array: Any) -> FixedPoint:
    """Integers, decimals or floats, without nulls. A float is its shortest decimal spelling."""
    if pa.types.is_integer(array.type):
        return FixedPoint.of_integers(to_numpy(array))
    if pa.types.is_decimal128(array.type) and array.type.scale >= 0:
        words = np.frombuffer(array.buffers()[1], np.int64, 2 * len(array), 16 * array.offset)
        if (words[1::2] == words[::2] >> 63).all():
            return FixedPoint.of_integers(words[::2].copy(), array.type.scale)
        return FixedPoint(words.view(np.uint64).reshape(-1, 2), array.type.scale)
    if array.type == pa.float64():
        short = short_decimals(to_numpy(array.view(pa.int64())).view(np.float64))
        if short is not None:
            return short
    spelt = array.cast(pa.string())
    if pa.types.is_decimal256(array.type):  # BigQuery gives every value 38 places, mostly zeros.
        import pyarrow.compute as pc

        spelt = pc.replace_substring_regex(spelt, r"(\.\d*?)0+($|E)|^(0)E.*", r"\1\2\3")
    return NumberSpelling(role="amount").read(spelt)


def short_decimals(values: np.ndarray) -> FixedPoint | None:
    """Doubles as the decimals that they stand for, if those have few digits."""
    greatest = float(np.abs(values).max(initial=0))
    for scale in range(10):
        # Up to 15 digits, no two decimals round to the same double.
        if not greatest * 10**scale < 1e15:
            break
        for some in (values[:64], values):
            scaled = np.rint(some * 10.0**scale)
            if not (scaled / 10.0**scale == some).all():
                break
        else:
            return FixedPoint.of_integers(scaled.astype(np.int64), scale)
    return None

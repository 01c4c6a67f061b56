# mypy: disable-error-code="valid-type, attr-defined, index, name-defined, operator, assignment"
"""Decimal numbers in text, read exactly into integers of any number of words."""

import cython
from cython.cimports.libc.string import memcmp

u8 = cython.typedef(cython.uchar)
u64 = cython.typedef(cython.ulonglong)
i64 = cython.typedef(cython.longlong)
Text = cython.typedef(cython.pointer[cython.const[u8]])

OUTCOMES = ("done", "malformed", "finer", "wider", "currency")
DONE = cython.declare(cython.int, 0)
MALFORMED = cython.declare(cython.int, 1)
FINER = cython.declare(cython.int, 2)
WIDER = cython.declare(cython.int, 3)
CURRENCY = cython.declare(cython.int, 4)

Number = cython.struct(
    digits=u8[200], count=i64, scale=i64, signs=i64, opened=i64, negative=cython.bint,
    currency=u8[16], currency_size=i64,
)  # fmt: skip


@cython.cfunc
@cython.inline
@cython.nogil
@cython.exceptval(check=False)
def _is_digit(at: Text, end: Text) -> cython.bint:
    return at < end and 48 <= at[0] <= 57


@cython.cfunc
@cython.nogil
@cython.exceptval(check=False)
def _space(at: Text, end: Text) -> i64:
    """The bytes of a space here, be it plain, no-break, thin or narrow; otherwise 0."""
    if at[0] == 32 or at[0] == 9:
        return 1
    if at[0] == 0xC2 and end - at > 1 and at[1] == 0xA0:
        return 2
    return 3 * (at[0] == 0xE2 and end - at > 2 and at[1] == 0x80 and at[2] in (0x89, 0xAF))


@cython.cfunc
@cython.nogil
@cython.exceptval(check=False)
def _thousands_mark(at: Text, end: Text, mark: u8) -> i64:
    """The bytes of a mark between groups of digits here; otherwise 0."""
    if at[0] == 44 + 46 - mark or at[0] == 39:
        return 1
    if at[0] == 0xE2 and end - at > 2 and at[1] == 0x80 and at[2] == 0x99:
        return 3
    return _space(at, end)


@cython.cfunc
@cython.nogil
@cython.exceptval(check=False)
def _affix(at: Text, end: Text, mark: u8, number: cython.pointer[Number]) -> Text:
    """Pass what stands before or after the digits: signs, brackets, spaces and a currency."""
    lettered: cython.bint = False
    while at < end and not _is_digit(at, end):
        size: i64 = _space(at, end)
        if size:
            at += size
            continue
        if at[0] == mark and not lettered:
            break
        minus: cython.bint = end - at > 2 and at[0] == 0xE2 and at[1] == 0x88 and at[2] == 0x92
        lettered = 97 <= at[0] | 32 <= 122
        if minus or at[0] in (43, 45, 40):
            number.signs += 1
            number.negative = at[0] != 43
            number.opened += at[0] == 40
        elif at[0] == 41:
            number.opened -= 1
        elif number.currency_size == 16:
            return cython.NULL
        else:
            number.currency[number.currency_size] = at[0]
            number.currency_size += 1
        at += 3 if minus else 1
    return at


@cython.cfunc
@cython.inline
@cython.nogil
@cython.exceptval(check=False)
def _digits(at: Text, end: Text, number: cython.pointer[Number]) -> Text:
    while _is_digit(at, end) and number.count < 200:
        number.digits[number.count] = at[0] - 48
        number.count += 1
        at += 1
    return at


@cython.cfunc
@cython.nogil
@cython.exceptval(check=False)
def _after_dash(at: Text, end: Text) -> Text:
    """Pass the dash in 1.000,- which stands for no cents, and is no minus."""
    if end - at > 2 and at[0] == 0xE2 and at[1] == 0x80 and at[2] in (0x93, 0x94):
        return at + 3
    while at < end and at[0] == 45:
        at += 1
    return at


@cython.cfunc
@cython.nogil
@cython.exceptval(check=False)
def _parse(
    at: Text, end: Text, mark: u8, money: cython.bint, number: cython.pointer[Number]
) -> cython.bint:
    number.count = number.scale = number.signs = number.opened = number.currency_size = 0
    number.negative = False
    if not _is_digit(at, end):
        at = _affix(at, end, mark, number)
        if at == cython.NULL:
            return False
    bracketed: i64 = number.opened
    at = _digits(at, end, number)
    if money and 0 < number.count <= 3 and number.digits[0]:
        group: i64 = 3  # Groups of two are Indian, and only the last must have three digits.
        while at < end:
            size: i64 = _thousands_mark(at, end, mark)
            if not size or not _is_digit(at + size, end):
                break
            group = -number.count
            at = _digits(at + size, end, number)
            group += number.count
            if group != 2 and group != 3:
                return False
        if group != 3:
            return False
    if at < end and at[0] == mark:
        number.scale = -number.count
        at = _digits(at + 1, end, number)
        number.scale += number.count
        if money and number.count and not number.scale:
            at = _after_dash(at, end)
    if at + 1 < end and at[0] | 32 == 101:
        power: Text = at + 1 + (at[1] in (43, 45))
        exponent: i64 = 0
        if _is_digit(power, end):
            while _is_digit(power, end) and exponent < 1000:
                exponent = 10 * exponent + power[0] - 48
                power += 1
            number.scale += exponent if at[1] == 45 else -exponent
            at = power
    if at < end:
        at = _affix(at, end, mark, number)
    if at != end or not number.count or number.signs > 1 or number.opened:
        return False
    return money or not (number.currency_size or bracketed)


@cython.cfunc
@cython.nogil
@cython.exceptval(check=False)
def _store(
    number: cython.pointer[Number], zeros: i64, out: cython.pointer[u64], words: i64
) -> cython.bint:
    """Write the digits, and so many zeros after them, unless they overflow."""
    i: i64
    word: i64
    carry: u64 = 0
    for word in range(words):
        out[word] = 0
    if number.count + zeros <= 18:
        for i in range(number.count):
            carry = 10 * carry + number.digits[i]
        for _ in range(zeros):
            carry *= 10
        out[0] = carry
    else:
        factor: u64 = 1
        for i in range(number.count + zeros):
            carry = 10 * carry + (number.digits[i] if i < number.count else 0)
            factor *= 10
            if factor == 1000000000 or i + 1 == number.count + zeros:
                for word in range(words):
                    low: u64 = (out[word] << 32 >> 32) * factor + carry
                    high: u64 = (out[word] >> 32) * factor + (low >> 32)
                    out[word] = high << 32 | low << 32 >> 32
                    carry = high >> 32
                if carry or out[words - 1] >> 63:
                    return False
                factor = 1
    if number.negative:
        carry = 1
        for word in range(words):
            out[word] = ~out[word] + carry
            carry &= out[word] == 0
    return True


def read_numbers(
    offsets: cython.const[cython.int][::1],
    data: cython.const[u8][::1],
    mark: u8,
    money: cython.bint,
    currency: bytes,
    scale: i64,
    out: u64[:, ::1],
) -> tuple:
    """Read strings with the decimal ``mark`` into ``out``, at ``scale``. An empty one gives 0.

    ``money`` may have thousands marks, brackets for a minus, and the ``currency``. Return the
    outcome, the row at which reading stopped, and that row's scale and currency.
    """
    number = cython.declare(Number)
    number.scale = number.currency_size = 0
    expected: cython.p_char = currency
    expected_size: i64 = len(currency)
    text: Text = cython.address(data[0])
    outcome: cython.int = DONE
    row: i64 = 0
    words: i64 = out.shape[1]
    with cython.nogil:
        for row in range(out.shape[0]):
            start: Text = text + offsets[row]
            end: Text = text + offsets[row + 1]
            if start == end:
                out[row, :] = 0
            elif not _parse(start, end, mark, money, cython.address(number)):
                outcome = MALFORMED
            elif number.currency_size and (
                number.currency_size != expected_size
                or memcmp(number.currency, expected, expected_size)
            ):
                outcome = CURRENCY
            elif number.scale > scale:
                outcome = FINER
            elif not _store(
                cython.address(number), scale - number.scale, cython.address(out[row, 0]), words
            ):
                outcome = WIDER
            if outcome != DONE:
                break
    found = bytes([number.currency[i] for i in range(number.currency_size)])
    return OUTCOMES[outcome], row, number.scale, found

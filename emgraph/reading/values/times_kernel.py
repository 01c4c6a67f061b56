# mypy: disable-error-code="valid-type, attr-defined, index, name-defined, operator, assignment"
"""Dates and times in text, read by a pattern like that of ``strptime``.

C's ``strptime`` has no fractions of a second and takes 30 February, so this is our own. A pattern
may also have ``%/`` for one of ``-/.`` or a space, and ``%~`` for an optional time of day and zone.
"""

import cython

u8 = cython.typedef(cython.uchar)
i64 = cython.typedef(cython.longlong)
Text = cython.typedef(cython.pointer[cython.const[u8]])

# ``half`` is 1 for a.m. and 2 for p.m. Whatever does not fit sets ``bad``, and reading goes on.
Moment = cython.struct(
    at=Text, end=Text, bad=cython.bint, year=i64, month=i64, day=i64, ordinal=i64, hour=i64,
    minute=i64, second=i64, nanos=i64, half=i64, offset=i64, zoned=cython.bint, clocked=cython.bint,
)  # fmt: skip
Reader = cython.typedef(cython.pointer[Moment])

YEAR_FIRST = "%Y%/%m%/%d%~"

_MONTHS = cython.declare(
    cython.p_char,
    b"january   february  march     april     may       june      july      august    "
    b"september october   november  december  ",
)


@cython.cfunc
@cython.inline
@cython.nogil
@cython.exceptval(check=False)
def _peek(m: Reader, ahead: i64) -> u8:
    return m.at[ahead] if m.at + ahead < m.end else 0


@cython.cfunc
@cython.inline
@cython.nogil
@cython.exceptval(check=False)
def _takes(m: Reader, byte: u8) -> cython.bint:
    found: cython.bint = _peek(m, 0) == byte
    m.at += found
    return found


@cython.cfunc
@cython.inline
@cython.nogil
@cython.exceptval(check=False)
def _takes_space(m: Reader) -> cython.bint:
    """A plain space, a no-break one, or the narrow one that browsers put before AM."""
    size: i64 = _peek(m, 0) == 32
    if _peek(m, 0) == 0xC2 and _peek(m, 1) == 0xA0:
        size = 2
    elif _peek(m, 0) == 0xE2 and _peek(m, 1) == 0x80 and _peek(m, 2) == 0xAF:
        size = 3
    m.at += size
    return size > 0


@cython.cfunc
@cython.inline
@cython.nogil
@cython.exceptval(check=False)
def _number(m: Reader, least: i64, most: i64) -> i64:
    value: i64 = 0
    count: i64 = 0
    while count < most and 48 <= _peek(m, 0) <= 57:
        value = 10 * value + m.at[0] - 48
        m.at += 1
        count += 1
    m.bad |= count < least
    return value


@cython.cfunc
@cython.nogil
@cython.exceptval(check=False)
def _letters(m: Reader) -> i64:
    count: i64 = 0
    while 97 <= _peek(m, count) | 32 <= 122:
        count += 1
    return count


@cython.cfunc
@cython.nogil
@cython.exceptval(check=False)
def _month_name(m: Reader) -> cython.void:
    size: i64 = _letters(m)
    month: i64
    for month in range(12 if 3 <= size <= 9 else 0):
        same: i64 = 0
        while same < size and m.at[same] | 32 == _MONTHS[10 * month + same]:
            same += 1
        if same == size:
            m.month = month + 1
            m.at += size
            return
    m.bad = True


@cython.cfunc
@cython.nogil
@cython.exceptval(check=False)
def _fraction(m: Reader) -> cython.void:
    start: Text = m.at
    m.nanos = _number(m, 1, 9)
    for _ in range(9 - (m.at - start)):
        m.nanos *= 10
    while _takes(m, 48):
        pass


@cython.cfunc
@cython.nogil
@cython.exceptval(check=False)
def _half_of_day(m: Reader) -> cython.bint:
    if _peek(m, 0) | 32 not in (97, 112) or _peek(m, 1) | 32 != 109:
        return False
    m.half = 1 + (m.at[0] | 32 == 112)
    m.at += 2
    return True


@cython.cfunc
@cython.nogil
@cython.exceptval(check=False)
def _zone(m: Reader) -> cython.void:
    """Z, UTC, GMT or an offset. Other names are not unique."""
    if _letters(m) == 3 and (
        (m.at[0] == 85 and m.at[1] == 84 and m.at[2] == 67)
        or (m.at[0] == 71 and m.at[1] == 77 and m.at[2] == 84)
    ):
        m.at += 3
        m.zoned = True
    elif _takes(m, 90) or _takes(m, 122):
        m.zoned = True
        return
    sign: i64 = 1 if _takes(m, 43) else -1 if _takes(m, 45) else 0
    if sign:
        hours: i64 = _number(m, 1, 2)
        minutes: i64 = _number(m, 2, 2) if _takes(m, 58) or 48 <= _peek(m, 0) <= 57 else 0
        m.bad |= hours > 23 or minutes > 59
        m.offset, m.zoned = sign * (3600 * hours + 60 * minutes), True
    m.bad |= not m.zoned


@cython.cfunc
@cython.nogil
@cython.exceptval(check=False)
def _time_of_day(m: Reader) -> cython.void:
    _takes(m, 44)
    m.bad |= not (_takes_space(m) or _takes(m, 84) or _takes(m, 116))
    m.hour, m.clocked = _number(m, 1, 2), True
    m.bad |= not _takes(m, 58)
    m.minute = _number(m, 2, 2)
    if _takes(m, 58):
        m.second = _number(m, 2, 2)
        if _takes(m, 46) or _takes(m, 44):
            _fraction(m)
    _end_of_clock(m)


@cython.cfunc
@cython.nogil
@cython.exceptval(check=False)
def _end_of_clock(m: Reader) -> cython.void:
    _takes_space(m)
    if _half_of_day(m):
        _takes_space(m)
    if m.at < m.end:
        _zone(m)


@cython.cfunc
@cython.inline
@cython.nogil
@cython.exceptval(check=False)
def _directive(m: Reader, code: u8) -> cython.void:
    if code == 89:  # Y
        m.year = _number(m, 4, 4)
    elif code == 121:  # y
        m.year = 1969 + (_number(m, 2, 2) + 31) % 100
    elif code == 109:  # m
        m.month = _number(m, 1, 2)
    elif code == 98:  # b
        _month_name(m)
    elif code == 100:  # d
        m.day = _number(m, 1, 2)
    elif code == 106:  # j
        m.ordinal = _number(m, 1, 3) - 1
    elif code == 72:  # H
        m.hour, m.clocked = _number(m, 1, 2), True
    elif code == 77:  # M
        m.minute, m.clocked = _number(m, 1, 2), True
    elif code == 83:  # S
        m.second, m.clocked = _number(m, 1, 2), True
    elif code == 102:  # f
        _fraction(m)
    elif code == 112:  # p
        m.bad |= not _half_of_day(m)
    elif code == 122:  # z
        _zone(m)
    elif code == 97:  # a
        m.at += _letters(m)
    elif code == 47:
        m.bad |= not (_takes(m, 45) or _takes(m, 47) or _takes(m, 46) or _takes(m, 32))
    elif code == 126:
        if m.at < m.end:
            _time_of_day(m)
    else:
        m.bad |= not _takes(m, code)


@cython.cfunc
@cython.inline
@cython.nogil
@cython.exceptval(check=False)
def _seconds(m: Reader) -> i64:
    leap: i64 = m.year % 4 == 0 and (m.year % 100 != 0 or m.year % 400 == 0)
    last: i64 = 28 + leap if m.month == 2 else 30 + (m.month + m.month // 8) % 2
    m.bad |= not (m.year and 1 <= m.month <= 12 and 1 <= m.day <= last)
    m.bad |= not 0 <= m.ordinal < 365 + leap
    if m.half:
        m.bad |= not 1 <= m.hour <= 12
        m.hour = m.hour % 12 + 12 * (m.half - 1)
    m.bad |= m.hour > 23 or m.minute > 59 or m.second > 59
    # In years that begin in March, the leap day comes last.
    year: i64 = m.year - (m.month < 3)
    days: i64 = 365 * year + year // 4 - year // 100 + year // 400 - 719469
    days += (153 * ((m.month + 9) % 12) + 2) // 5 + m.day + m.ordinal
    return 86400 * days + 3600 * m.hour + 60 * m.minute + m.second - m.offset


@cython.cfunc
@cython.inline
@cython.nogil
@cython.exceptval(check=False)
def _two_digits(at: Text) -> i64:
    """Their value, or else one that is too large for any field."""
    tens: u8 = at[0] - 48
    ones: u8 = at[1] - 48
    return 10 * tens + ones if (tens < 10) & (ones < 10) else 10_000


@cython.cfunc
@cython.inline
@cython.nogil
@cython.exceptval(check=False)
def _takes_iso_start(m: Reader) -> cython.bint:
    """Read 2024-03-01 09:30:00 by its fixed places, several times as fast as by a pattern."""
    at: Text = m.at
    if m.end - at < 19 or at[4] != 45 or at[7] != 45 or at[10] not in (32, 84):
        return False
    if at[13] != 58 or at[16] != 58:
        return False
    m.year = 100 * _two_digits(at) + _two_digits(at + 2)
    m.month, m.day = _two_digits(at + 5), _two_digits(at + 8)
    m.hour, m.minute, m.second = _two_digits(at + 11), _two_digits(at + 14), _two_digits(at + 17)
    m.at, m.clocked, m.bad = at + 19, True, m.year > 9999
    return True


def read_times(
    offsets: cython.const[cython.int][::1],
    data: cython.const[u8][::1],
    pattern: bytes,
    seconds: i64[::1],
    nanos: i64[::1],
    zoned: u8[::1],
) -> tuple:
    """Return the first string that does not fit or else -1, and whether any has a time of day."""
    codes: Text = cython.cast(Text, cython.cast(cython.p_char, pattern))
    text: Text = cython.address(data[0])
    moment = cython.declare(Moment)
    m: Reader = cython.address(moment)
    m.clocked = False
    year_first: cython.bint = pattern == YEAR_FIRST.encode()
    size: i64 = len(pattern)
    row: i64
    failed: i64 = -1
    with cython.nogil:
        for row in range(seconds.shape[0]):
            m.at, m.end = text + offsets[row], text + offsets[row + 1]
            m.year, m.month, m.day, m.bad, m.zoned = 1970, 1, 1, False, False
            m.ordinal = m.hour = m.minute = m.second = m.nanos = m.half = m.offset = 0
            while _takes(m, 32):
                pass
            while m.end > m.at and (m.end - 1)[0] == 32:
                m.end -= 1
            code: Text = codes
            if year_first and _takes_iso_start(m):
                code += size
                if m.at < m.end:
                    if _takes(m, 46) or _takes(m, 44):
                        _fraction(m)
                    _end_of_clock(m)
            while code[0]:
                if code[0] == 37:
                    code += 1
                    _directive(m, code[0])
                elif code[0] == 32:
                    m.bad |= not _takes_space(m)
                    while code[1] != 32 and _takes_space(m):
                        pass
                else:
                    m.bad |= not _takes(m, code[0])
                code += 1
            seconds[row], nanos[row], zoned[row] = _seconds(m), m.nanos, m.zoned
            if m.bad or m.at != m.end:
                failed = row
                break
    return failed, m.clocked

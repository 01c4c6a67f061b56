"""The time and the amount are found only where one column stands out."""

import csv
import io
import re
from datetime import UTC, datetime, timedelta

import pyarrow.csv
import pytest

from emgraph.errors import InputError
from emgraph.reading.columns.naming import distinct_names, position_of
from emgraph.reading.columns.roles import find_role
from emgraph.reading.columns.time_layouts import fitting_layouts, format_advice

MOMENTS = [datetime(2024, 3, 13, 9, 5, 7) + timedelta(hours=37.3 * i) for i in range(30)]
KINDS = {
    "stamp": lambda t, i: f"{t:%Y-%m-%d %H:%M:%S}",
    "later": lambda t, i: f"{t + timedelta(hours=i * i + 30):%Y-%m-%d %H:%M:%S}",
    "minutes": lambda t, i: f"{t:%d/%m/%Y %H:%M}",
    "tweet": lambda t, i: f"{t:%a %b %d %H:%M:%S +0000 %Y}",
    "unix": lambda t, i: f"{t.replace(tzinfo=UTC).timestamp():.0f}",
    "zoned": lambda t, i: f"{t.replace(tzinfo=UTC).timestamp() - 7200:.0f}000",
    "day": lambda t, i: f"{t:%Y-%m-%d}",
    "other": lambda t, i: f"{1950 + i * 7 % 50}-01-{1 + i % 28:02}",
    "clock": lambda t, i: f"{t:%H:%M}",
    "small": lambda t, i: str(1 + i * 7 % 28),
    "step": lambda t, i: str(3 * i),
    "cents": lambda t, i: f"{i * 37 % 100}.25",
    "word": lambda t, i: "wire",
}


def outcome(role, layout, typed):
    """The column that is found, or after "?" the one that is suggested. "!" marks a warning."""
    names, kinds = zip(*(column.split(":") for column in layout.split(",")), strict=True)
    cells = [[KINDS[kind](t, i) for i, t in enumerate(MOMENTS)] for kind in kinds]
    called = [name or f"column{at + 1}" for at, name in enumerate(names)]
    if typed:
        csv.writer(text := io.StringIO()).writerows([called, *zip(*cells, strict=True)])
        table = pyarrow.csv.read_csv(io.BytesIO(text.getvalue().encode()))
        cells = [column.chunk(0) for column in table.columns]
    warned = []
    try:
        columns = dict(enumerate(called))
        at = find_role(role, True, columns, cells.__getitem__, any(names), "t", warned.append)
    except InputError as error:
        return "?" + "".join(re.findall(rf"--{role} '(.*?)'", str(error)))
    return (names[at] or str(at + 1)) + "!" * len(warned)


@pytest.mark.parametrize("typed", [False, True], ids=["text", "typed"])
@pytest.mark.parametrize(
    ("role", "layout", "expected"),
    [
        ("time", "birth_date:other,created:stamp", "created"),
        ("time", "dob:other,x:stamp", "x"),
        ("time", "DateOfBirth:other", "?"),
        ("time", "value_date:day,booked:stamp", "booked"),
        ("time", "value date:day", "value date"),
        ("time", "due_date:other,Zeitpunkt:minutes", "Zeitpunkt"),
        ("time", "contract_date:other,x:stamp", "?x"),
        ("time", "dt:other,created:stamp", "created"),
        ("time", "date:day,x:stamp", "x"),
        ("time", "updated_at:later,created_at:stamp", "created_at"),
        ("time", "start_time:stamp,end_time:later", "?start_time"),
        ("time", "Year:small,Month:small,Day:small", "?"),
        ("time", "day:step,fee:small", "day"),
        ("time", "day:small,dep_time:small,time_hour:stamp", "time_hour"),
        ("time", "time:small,x:stamp", "?x"),
        ("time", "call_duration_time:small", "?"),
        ("time", "UnixTimestamp:unix,DateTime (UTC):stamp", "UnixTimestamp"),
        ("time", "date:minutes,timestamp:unix", "timestamp"),
        ("time", "time:stamp,ts:zoned", "time"),
        ("time", "date:day,time:clock", "?date,time"),
        ("time", "ref:unix,n:small", "?ref"),
        ("time", ":word,:small,:tweet", "3"),
        ("time", ":small,:unix", "2"),
        ("time", ":small", "1!"),
        ("time", ":step", "1"),
        ("time", ":small,:step", "?2"),
        ("amount", "weight:small,total:cents", "?total"),
        ("amount", "weight:small,amount:cents,fee:cents,quantity:small", "amount"),
        ("amount", "value:small,gas_price:small,value_date:day", "value"),
        ("amount", "amount paid:cents,amount received:cents", "?amount paid"),
        ("amount", "weight:small", "weight"),
        ("amount", "amount:word,Quantity:small", "?Quantity"),
    ],
)
def test_what_is_found(role, layout, expected, typed):
    assert outcome(role, layout, typed) == expected


@pytest.mark.parametrize(
    "layout",
    [
        *(
            "%d-%b-%y",
            "%d/%m/%y",
            "%m/%d/%y %I:%M %p",
            "%a %b %d %H:%M:%S %z %Y",
            "%d%b%Y:%H:%M:%S",
        ),
        *("%Y%m%d%H%M%S", "%Y%m%d", "%d.%m.%Y %H.%M", "%A, %B %d, %Y", "%d/%b/%Y:%H:%M:%S %z"),
        *("%Y-%m-%d_%H-%M-%S", "%H:%M:%S %d/%m/%Y", "%y/%m/%d %H:%M:%S.%f", "%Y年%m月%d日"),
        *("%a, %d %b %Y %H:%M:%S GMT", "%Y:%m:%d %H:%M:%S", "%d %B %Y at %H:%M", "%Y%m%d %H%M"),
    ],
)
def test_the_suggested_layout_fits(layout):
    values = [t.replace(tzinfo=UTC).strftime(layout) for t in MOMENTS]
    assert layout in fitting_layouts(values)[:3] and repr(layout) in format_advice(values)


def test_no_layout_is_made_up():
    assert not fitting_layouts(["soon", "13/13/13"]) and "such as" in format_advice([])


def test_names_that_repeat():
    names = distinct_names(["a", "A", "a_1", "a", " b"])
    assert names == ["a", "A_2", "a_1", "a_3", " b"]
    assert [position_of(name, names, "t", "--keep") for name in ("a_2", "B", 1)] == [1, 4, 0]

"""Times and amounts as people write them: read exactly, or refused with their line."""

import gc
import random
import warnings
from datetime import UTC, date, datetime, time, timedelta, timezone
from decimal import Decimal
from fractions import Fraction

import numpy as np
import openpyxl
import pandas as pd
import polars as pl
import pyarrow as pa
import pyarrow.parquet as pq
import pytest

import emgraph
from emgraph.edges.time_and_amount import FixedPoint
from emgraph.reading.formats.tables.row_reader import RowReader

pytestmark = pytest.mark.filterwarnings("error::emgraph.InputWarning")


@pytest.fixture
def written(tmp_path):
    def write(times=None, amounts=None, separator=","):
        count = len(times or amounts)
        columns = zip(times or range(count), amounts or [1] * count, strict=True)
        lines = [("source", "target", "time", "amount")]
        lines += [(f"v{i}", f"v{(i + 1) % count}", *row) for i, row in enumerate(columns)]
        path = tmp_path / "pay.csv"
        path.write_text("".join(separator.join(f'"{v}"' for v in line) + "\n" for line in lines))
        return path

    return write


@pytest.fixture
def stored(tmp_path):
    """A column in the input's order, after a store was written, opened and written again."""

    def column(source, name, **options):
        with emgraph.load(source, time="time", amount="amount", **options) as graph:
            graph.save(tmp_path / "first")
        with emgraph.load(tmp_path / "first") as graph:
            graph.save(tmp_path / "second")
        return pq.read_table(tmp_path / "second/rows").sort_by("row")[name].to_pylist()

    return column


def count(source, length=2, load=None, **options):
    with emgraph.load(source, time="time", **load or {}) as graph:
        return graph.count_rings(length, **options)


@pytest.mark.parametrize(
    ("layout", "named"),
    [
        ("%Y-%m-%dT%H:%M:%S.%f", False),
        ("%Y/%m/%d %H:%M", False),
        ("%Y-%m-%d", False),
        ("%d.%m.%Y %H:%M:%S", False),
        ("%m/%d/%Y %I:%M:%S %p", False),
        ("%d-%b-%Y", False),
        ("%B %d, %Y", False),
        ("%Y-%m-%d %H:%M:%S%z", False),
        ("%d/%m/%y %H.%M", True),
        ("%a %b %d %T %z %Y", True),
        ("%Y%m%d", True),
        ("%Y-%j", True),
    ],
)
def test_layouts_agree_with_strptime(layout, named, written, stored):
    rng = random.Random(layout)
    zones = [UTC, timezone(timedelta(hours=5, minutes=30)), timezone(timedelta(hours=-8))]
    first = datetime(1969, 1, 1) if "%y" in layout else datetime(1890, 1, 1)
    moments = [first + timedelta(days=rng.uniform(0, 36_000)) for _ in range(400)]
    texts = [moment.replace(tzinfo=rng.choice(zones)).strftime(layout) for moment in moments]
    expected = [datetime.strptime(text, layout.replace("%T", "%H:%M:%S")) for text in texts]
    if not any(code in layout for code in "HIT"):
        expected = [moment.date() for moment in expected]
    assert stored(written(texts), "time", time_format=layout if named else None) == expected


@pytest.mark.parametrize(
    ("first", "second", "window", "less"),
    [
        ("0.7", "0.8", "0.1", "0.0999"),
        ("1700000000.000000001", "1700000000.000000003", "2ns", "1ns"),
        ("1700000000000000000000.5", "1700000000000000000001", 0.5, 0.4),
        ("-9223372036854775808", "9223372036854775807", 2**64 - 1, 2**64 - 2),
        ("1e3", "1090", "1.5m", "89s"),
        ("0,5", "2", 1.5, 1),
        ("2024-02-28", "2024-03-01", "2d", "47h"),
        ("2024-02-28", "2024-03-01", 2, 1),
        ("0001-01-01", "9999-12-31 00:00", timedelta(3652058), timedelta(3652057)),
        ("2024-01-01T12:00:00+02:00", "2024-01-01 10:00:01 UTC", 1, 0.5),
        ("2024-01-01 00:00:00.000000001", "2024-01-01 00:00:00.000000002", "1ns", 0),
    ],
)
def test_the_window_is_exact_and_inclusive(first, second, window, less, written):
    path = written([first, second])
    load = {} if first.count("-") > 1 else {"time_unit": "s"}
    assert (count(path, load=load, window=window), count(path, load=load, window=less)) == (1, 0)


@pytest.mark.parametrize(
    ("times", "window", "less"),
    [
        (pa.array([2**62, 2**62 + 1], pa.timestamp("ns", "Asia/Tokyo")), "1ns", 0),
        (pa.array([5, 65], pa.timestamp("s")), np.timedelta64(1, "m"), 59),
        (pa.array([date(1, 1, 1), date(1, 1, 8)]), "7d", "6d"),
        (pa.array([0.7, 0.8]), 0.1, 0.09),
        (pa.array([1.2345678901234567e-05, 1000.5]), "1000.4999876543211", "1000.499987654321"),
        (pa.array([2**64 - 2, 2**64 - 1], pa.uint64()), 1, 0),
        (pa.array([Decimal("1.001"), Decimal("1.002")]), "1ms", "0.9ms"),
        (pa.array(["2024-01-01", "2024-01-02"]).dictionary_encode(), "1d", "23h"),
    ],
)
def test_typed_times(times, window, less, stored):
    table = pa.table({"source": [1, 2], "target": [2, 1], "time": times, "amount": [1, 1]})
    load = {"time_unit": "s"} if pa.types.is_decimal(times.type) else {}
    assert (count(table, load=load, window=window), count(table, load=load, window=less)) == (1, 0)
    if not pa.types.is_dictionary(times.type):
        assert stored(table, "time") == times.to_pylist()


@pytest.mark.parametrize(
    ("texts", "values"),
    [
        (["1,234.50", "12", "-0.5", "1,234,567"], ["1234.5", "12", "-0.5", "1234567"]),
        (["1.234", "12,5", "1.234.567,89"], ["1234", "12.5", "1234567.89"]),
        (["1,234", "0.5"], ["1234", "0.5"]),
        (["1,234", "0,5"], ["1.234", "0.5"]),
        (["1.234", "2.125"], ["1.234", "2.125"]),
        (["$1,000", "($950)", "-$3", "$-4"], ["1000", "-950", "-3", "-4"]),
        (["1 234,50 €", "1\u202f000 €", "7,00- €", "−3"], ["1234.5", "1000", "-7", "-3"]),
        (["CHF 1'234.5", "1’000 CHF", " 5 "], ["1234.5", "1000", "5"]),
        (["₹12,34,567.5", "1e3", "1.5E-2", ".5", ""], ["1234567.5", "1000", "0.015", "0.5", None]),
        (["0x0", "0XfF", "", hex(2**63), hex(2**256 - 1)], ["0", "255", None, 2**63, 2**256 - 1]),
        ([hex(2**63), "0x01"], [2**63, 1]),
        ([str(2**256 - 1), "-0.25", ""], [str(2**256 - 1), "-0.25", None]),
    ],
)
def test_amounts(texts, values, written, stored):
    found = stored(written(amounts=texts), "amount")
    assert [v if v is None else Fraction(v) for v in found] == [v and Fraction(v) for v in values]


@pytest.mark.parametrize(
    ("first", "fits", "misses"),
    [
        ("0.30", "0.27", "0.2699"),
        ("-1.1", "-0.99", "0.99"),
        ("100", "100", "100.000000000000000000001"),
        (str(10**77), str(9 * 10**76), str(9 * 10**76 - 1)),
        (1.1, 0.99, 0.9899999999999999),
        (Decimal(10**70), Decimal(10**70), Decimal(10**70 + 1)),
    ],
)
def test_the_ratio_holds_for_the_decimals_as_written(first, fits, misses):
    tables = (
        pa.table({"source": [1, 2], "target": [2, 1], "time": [1, 2], "amount": [first, second]})
        for second in (fits, misses)
    )
    assert [count(table, amount_ratio=(0.9, 1)) for table in tables] == [1, 0]


@pytest.fixture
def saved(tmp_path):
    """Columns of Python values as a source of some kind."""

    def save(kind, columns):
        path = tmp_path / f"pay.{kind}"
        if kind == "pandas":
            return pd.DataFrame(columns).astype({"day": "datetime64[ns]"})
        if kind == "xlsx":
            book = openpyxl.Workbook()
            for row in [list(columns), *zip(*columns.values(), strict=True)]:
                book.active.append(row)
            book.save(path)
        elif kind == "store":
            with emgraph.load(pa.table(columns), keep=list(columns)[2:]) as graph:
                graph.save(path)
        else:
            getattr(pd.DataFrame(columns), f"to_{kind}")(path, index=False)
        return path

    return save


@pytest.mark.parametrize("kind", ["csv", "parquet", "xlsx", "pandas", "store"])
def test_a_date_and_a_time_of_day_in_two_columns(kind, saved, tmp_path):
    days, clocks = [date(2024, 3, 2), *[date(2024, 3, 1)] * 2], [time(0), time(9, 5), time(9, 5, 1)]
    columns = {"from": ["c", "a", "b"], "to": ["a", "b", "c"], "day": days, "clock": clocks}
    source = saved(kind, columns)
    with emgraph.load(source) as graph, pytest.raises(emgraph.InputError, match="'day,clock'"):
        graph.count_rings(3)
    with emgraph.load(source, time="day,clock") as graph:
        graph.save(tmp_path / "store")
    with emgraph.load(tmp_path / "store", time="day,clock") as graph:
        found = pa.table(graph.rings(3, window="895m"))["time"].to_pylist()
        assert found == sorted(map(datetime.combine, days, clocks))
        assert graph.count_rings(3, window="894m") == 0


@pytest.mark.parametrize(
    "times",
    [
        [date(1999, 12, 31), date(2024, 2, 29)],
        [datetime(2024, 3, 1), datetime(2024, 3, 1, 23, 59, 59)],
        [datetime(2024, 3, 1, 9, 0, 0, 1000), datetime(2024, 3, 1, 9, 0, 0, 2000)],
    ],
)
def test_the_dates_of_a_workbook(times, saved):
    path = saved("xlsx", {"from": ["a", "b"], "to": ["b", "a"], "x": times, "amount": [1.1, 0.99]})
    span = times[1] - times[0]
    with emgraph.load(path) as graph:
        hops = pa.table(graph.rings(2, window=span, amount_ratio="0.9,1"))
        assert hops["time"].to_pylist() == times
        assert graph.count_rings(2, window=span - timedelta(microseconds=1)) == 0


@pytest.mark.slow
def test_a_late_row_settles_the_convention_and_the_scale(written, stored):
    path = written(
        ["01/02/2024"] * 60_000 + ["01/13/2024 00:00:00.5"], ["1.250"] * 60_000 + ["0,5"]
    )
    options = {"model": "M=65536,B=4096"}
    assert set(stored(path, "amount", **options)) == {1250, Decimal("0.5")}
    assert stored(path, "time", **options)[0] == datetime(2024, 1, 2)


@pytest.mark.parametrize(
    ("times", "amounts", "message"),
    [
        (["01/01/2024", "03/04/2024"], None, r"line 3: .03/04/2024. [^$]*--time-format"),
        (["13/01/2024", "01/13/2024"], None, r"line 3: .* is month first, but .*line 2"),
        (["01/02/24", "13/02/24"], None, r"line 2: [^$]*--time-format"),
        (["2024-01-01", "2023-02-29"], None, r'line 3: "2023-02-29" in the column "time"'),
        (["2024-01-01 10:00Z", "2024-01-01 11:00"], None, "line 3: .* has no zone"),
        (["2024-01-01 10:00 EST", "2024-01-01"], None, "line 2"),
        (["2024-01-01 00:00:00.1234567891", "2024-01-01"], None, "line 2"),
        (["2024-01-01 00:00:00.123456789", "1500-01-01"], None, "line 3: .* nanosecond"),
        (["5", "2024-01-01"], None, "line 3: .* is not a number"),
        (["5", ""], None, "line 3: .* has no value[^$]*time IS NOT NULL"),
        (None, ["5", "1.5k"], "line 3: .* is not an amount"),
        (None, ["0x10", "16"], "line 3: .* is not a hexadecimal"),
        (None, ["5", "1,23,4"], "line 3"),
        (None, ["5", "--5"], "line 3"),
        (None, ["5", "1e999"], "line 3: .* too many digits"),
        (None, ["$5", "€5"], "line 3: .* another currency"),
        (None, ["1.5", "1,5"], "line 3: .* decimal comma, but .*line 2"),
        (None, ["5", "1,250"], "line 3: [^$]*--decimal-mark"),
        (None, ["5", ""], "line 3: .* has no value, which --amount-ratio needs"),
    ],
)
def test_a_bad_value_names_its_line(times, amounts, message, written):
    with pytest.raises(emgraph.InputError, match=f"pay.csv, {message}"):
        count(written(times, amounts), load={"amount": "amount"}, amount_ratio="0,9")


def test_options_settle_what_the_rows_do_not(written, stored):
    path = written(["03/04/2024", "04/03/2024"], ["1.250", "950"], ";")
    options = {"time_format": "%m/%d/%Y", "decimal_mark": "comma"}
    assert stored(path, "time", **options) == [date(2024, 3, 4), date(2024, 4, 3)]
    assert stored(path, "amount", **options) == [1250, 950]
    with pytest.raises(emgraph.InputError, match="--decimal-mark"):
        stored(path, "amount", time_format="%m/%d/%Y")


@pytest.mark.parametrize("layout", ["dd/mm/yyyy", "%d/%M/%Y", "%Y-%m-%d %H:%m", "%Q", "%I:%M", "%"])
def test_a_bad_time_format(layout, written):
    with pytest.raises(emgraph.UsageError, match="--time-format"):
        emgraph.load(written([1, 2]), time_format=layout)


@pytest.mark.parametrize("last", ["7.25", "a lot"])
def test_a_convention_that_fails_does_not_keep_the_readers_buffers(last, written):
    """They are tens of megabytes, which later phases would come on top of."""
    path = written(amounts=["5.5", "6", last])
    gc.collect()
    gc.disable()
    try:
        with warnings.catch_warnings(action="ignore"), emgraph.load(path, time="time"):
            assert not any(type(item) is RowReader for item in gc.get_objects())
    finally:
        gc.enable()


def test_rows_that_are_left_out_cannot_fail(written):
    path = written(["1", "2", "soon"])
    assert count(path, load={"where": "source <> 'v2'"}) == 0
    with pytest.raises(emgraph.InputError, match="line 4"):
        count(path, load={"where": "source <> 'v0'"})


def test_amounts_that_nobody_asked_for_cannot_fail(written):
    path = written(amounts=["5", "5", "a lot"])
    with pytest.warns(emgraph.InputWarning, match="line 4.* left out"):
        graph = emgraph.load(path, time="time")
    with graph:
        assert pa.table(graph.rings(3))["amount"].null_count == 3
        with pytest.raises(emgraph.InputError, match="line 4"):
            graph.count_rings(3, amount_ratio=(0, 1))


@pytest.mark.parametrize(("time", "hint"), [(19000000, "--time-unit"), (20240101, "%Y%m%d")])
def test_numbers_that_are_plainly_no_seconds(time, hint, written):
    with pytest.warns(emgraph.InputWarning, match=hint):
        count(written([time, time + 1]), window="7d")


@pytest.mark.parametrize(
    ("text", "time", "amount"),
    [
        ("from,to,step,fee,amountUSD\na,b,1,3,5\nb,a,2,3,5", "step", "amountUSD"),
        ("from,to,seen,Value\na,b,2024-01-01,$5\nb,a,2024-01-02,$5", "seen", "Value"),
        ("from,to,value date,value\na,b,2024-01-01,5\nb,a,2024-01-02,5", "value date", "value"),
        ("1 2 7.5 1700000000\n2 1 7.5 1700000001", "column4", "column3"),
    ],
)
def test_the_columns_are_found(text, time, amount, tmp_path):
    (tmp_path / "pay.txt").write_text(text + "\n")
    with emgraph.load(tmp_path / "pay.txt") as graph:
        assert graph.count_rings(2, amount_ratio="1,1") == 1
        choices = graph.report()["input"]["choices"]
    assert (choices["time"], choices["amount"]) == (f"{time} (found)", f"{amount} (found)")


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("from,to,date,time\na,b,2024-01-01,10:30", 'several.*"date".*"time"[^$]*date,time'),
        ("from,to,Buchungstag,Uhr\na,b,13.01.2024,10:30", "--time 'Buchungstag,Uhr'"),
        ("from,to,amount\na,b,5", 'no column seems.*"amount"[^$]*--time'),
        ("1 2 10.50\n2 3 11.25", "no column seems"),
        ("1 2\n2 3", "no column for it"),
        ("from,to,t,amount paid,amount received\na,b,1,2,3", "several[^$]*--amount"),
    ],
)
def test_a_column_is_never_guessed_among_several(text, message, tmp_path):
    (tmp_path / "pay.txt").write_text(text + "\n")
    with (
        emgraph.load(tmp_path / "pay.txt") as graph,
        pytest.raises(emgraph.InputError, match=message),
    ):
        graph.count_rings(2, amount_ratio="1,1")


@pytest.mark.parametrize("frame", [pd.DataFrame, pl.DataFrame, pa.table])
def test_a_frame_is_read_again_for_its_times(frame):
    columns = {"from": [1, 2], "to": [2, 1], "x": [datetime(2024, 1, 2), datetime(2024, 1, 1)]}
    with emgraph.load(frame(columns)) as graph:
        assert list(graph.rings(2, window="1d")) == [[2, 1]]


def test_what_cannot_be_read_again_says_what_to_pass(written):
    path = written([1, 2])
    with emgraph.load(path) as changed, emgraph.load(iter([(1, 2)])) as used_up:
        written([2, 1, 3])
        for graph in (changed, used_up):
            with pytest.raises(emgraph.UsageError, match=r'load\(\.\.\., time="COLUMN"\)'):
                graph.count_rings(2)


@pytest.mark.parametrize("words", [1, 2, 5])
def test_fixed_point_arithmetic_agrees_with_integers(words):
    rng = random.Random(words)
    values = [rng.choice([-1, 1]) * rng.getrandbits(rng.randrange(64 * words)) for _ in range(300)]
    data = b"".join(value.to_bytes(8 * words, "little", signed=True) for value in values)
    numbers = FixedPoint(np.frombuffer(data, np.uint64).reshape(-1, words), 3)
    assert numbers.greatest() >= max(map(abs, values))
    spelt = numbers.at(25, words + 2).as_arrow(pa.string()).to_pylist()
    assert list(map(Fraction, spelt)) == [Fraction(value, 1000) for value in values]

"""A column means the same to --where in a CSV file, in its store and in its typed Parquet twin."""

import csv
import io
import operator
import random
import warnings
from datetime import UTC, date, datetime, timedelta, timezone
from decimal import Decimal
from fractions import Fraction

import pyarrow as pa
import pyarrow.parquet as pq
import pytest

import emgraph
from emgraph.cli import main

pytestmark = [
    pytest.mark.filterwarnings("error::emgraph.InputWarning"),
    pytest.mark.filterwarnings("ignore:--where is true of no row"),
]

OPERATORS = {"<": operator.lt, "<=": operator.le, ">": operator.gt, ">=": operator.ge}
OPERATORS |= {"=": operator.eq, "<>": operator.ne}
ROWS = 30


def kept(source, where, **options):
    """The rows that stay, in a table whose sources count from 0."""
    with emgraph.load(source, where=where, **options) as graph:
        return sorted(source for source, _ in graph.edges(directed=True))


def table_text(columns, separator=","):
    text = io.StringIO()
    writer = csv.writer(text, delimiter=separator, lineterminator="\n")
    writer.writerow(["source", "target", *columns])
    writer.writerows((at, -1, *row) for at, row in enumerate(zip(*columns.values(), strict=True)))
    return text.getvalue()


def typed_table(columns):
    count = len(next(iter(columns.values())))
    return pa.table({"source": range(count), "target": [-1] * count, **columns})


def random_times(rng):
    """The values, their spellings, and the options that those need."""
    layout, step, named = rng.choice(
        [
            ("%Y-%m-%d", 86_400, False),
            ("%d/%m/%Y", 86_400, False),
            ("%m/%d/%Y %I:%M %p", 60, False),
            ("%Y/%m/%d %H:%M", 60, False),
            ("%d-%b-%Y", 86_400, False),
            ("%Y-%m-%dT%H:%M:%S.%f%z", 0.25, False),
            ("%d.%m.%y %H.%M", 60, True),
            ("%Y%m%d", 86_400, True),
        ]
    )
    first = datetime(2023, 12, 25, tzinfo=UTC if "%z" in layout else None)
    steps = [0, *(rng.randrange(int(10**7 / step)) for _ in range(ROWS - 1))]
    values = [first + timedelta(seconds=step * count) for count in rng.sample(steps, ROWS)]
    zones = [timezone(timedelta(hours=hours)) for hours in (-8, 0, 5.5)]
    local = [v.astimezone(rng.choice(zones)) if v.tzinfo else v for v in values]
    typed = pa.array([v.date() if step == 86_400 else v for v in values])
    values = [v.replace(tzinfo=None) for v in values]
    return (
        values,
        [v.strftime(layout) for v in local],
        typed,
        {"time_format": layout} if named else {},
    )


def random_numbers(rng, comma):
    style = rng.choice(["whole", "cents", "grouped", "money", "wide", "hexadecimal"])
    if style in ("wide", "hexadecimal"):
        base = rng.choice([10**18, 2**64, 10**40, 10**75])
        values = [
            Decimal(base + rng.randrange(5)) if rng.random() < 0.7 else Decimal(7)
            for _ in range(ROWS)
        ]
        texts = [hex(int(v)) if style == "hexadecimal" else str(v) for v in values]
        kind = pa.decimal256(76)
    else:
        scale = 0 if style == "whole" else 2
        values = [
            Decimal(rng.randrange(-2000, 10 ** rng.randint(1, 7))).scaleb(-scale)
            for _ in range(ROWS)
        ]
        texts = [f"{v:,}" if style in ("grouped", "money") else str(v) for v in values]
        texts = [text.translate(str.maketrans(",.", ".," if comma else ",.")) for text in texts]
        texts = [f"{text} €" if style == "money" else text for text in texts]
        kind = rng.choice([pa.decimal128(18, scale), pa.float64()])
    if rng.random() < 0.5:
        values[3], texts[3] = None, ""
    typed = pa.array([v and float(v) for v in values] if kind == pa.float64() else values)
    return [v if v is None else Fraction(v) for v in values], texts, typed.cast(kind)


def decimal_text(value):
    whole, rest = divmod(abs(value) * 1000, 1000)
    return f"{'-' * (value < 0)}{whole}" + (f".{int(rest):03}" if rest else "")


def random_condition(rng, columns, depth=0):
    """SQL, and a function of a row that gives True, False or None as SQL does."""
    if depth < 2 and rng.random() < 0.35:
        (one, f), (other, g) = (random_condition(rng, columns, depth + 1) for _ in range(2))
        word, decisive = rng.choice([("AND", False), ("OR", True)])

        def both(row):
            sides = f(row), g(row)
            return decisive if decisive in sides else None if None in sides else not decisive

        return f"({one} {word} {other})", both
    name, sign = rng.choice("tab"), rng.choice(list(OPERATORS))
    values, compare = columns[name], OPERATORS[sign]

    def bound():
        value = rng.choice([v for v in values if v is not None])
        if name == "t":
            value += rng.choice([timedelta(0), timedelta(hours=10), timedelta(microseconds=-1)])
            return value, rng.choice(["'{}'", "TIMESTAMP '{}'"]).format(value)
        value += rng.choice([0, 0, 1, Fraction(1, 2), Fraction(-1, 1000)])
        return value, rng.choice(["{}", "'{}'"]).format(decimal_text(value))

    (x, x_sql), (y, y_sql) = bound(), bound()
    forms = [
        (f"{name} {sign} {x_sql}", lambda v: compare(v, x)),
        (f"{x_sql} {sign} {name}", lambda v: compare(x, v)),
        (f"{name} NOT BETWEEN {x_sql} AND {y_sql}", lambda v: not x <= v <= y),
        (f"{name} IN ({x_sql}, {y_sql})", lambda v: v in (x, y)),
    ]
    if name == "t":
        forms.append((f"month(t) {sign} 2", lambda v: compare(v.month, 2)))
    elif max(v or 0 for v in values) < 10**30:
        forms.append((f"{name} * 3 {sign} {decimal_text(3 * x)}", lambda v: compare(v, x)))
    if name != "t" and rng.random() < 0.2:
        pairs = list(zip(columns["a"], columns["b"], strict=True))
        return f"a {sign} b", lambda row: None if None in pairs[row] else compare(*pairs[row])
    sql, test = rng.choice(forms)
    return sql, lambda row: None if values[row] is None else test(values[row])


@pytest.mark.parametrize(
    "seed", [*range(6), *(pytest.param(seed, marks=pytest.mark.slow) for seed in range(6, 24))]
)
def test_a_file_its_store_and_its_typed_twin_give_the_same_rows(seed, saved, tmp_path):
    rng = random.Random(seed)
    comma = rng.random() < 0.4
    *times, options = random_times(rng)
    made = {"t": times, "a": random_numbers(rng, comma), "b": random_numbers(rng, comma)}
    values, texts, typed = ({name: made[name][at] for name in made} for at in range(3))
    options |= {"decimal_mark": "comma"} if comma and rng.random() < 0.5 else {}
    text = saved(table_text(texts, ";" if comma else ","), "table.csv")
    pq.write_table(typed_table(typed), tmp_path / "twin.parquet")
    roles = rng.choice([{}, {"time": "t", "amount": "a"}])
    with emgraph.load(text, keep="t,a,b", **roles, **options) as graph:
        graph.save(tmp_path / "store")
    for _ in range(5):
        where, is_true = random_condition(rng, values)
        expected = [row for row in range(ROWS) if is_true(row)]
        assert kept(text, where, **roles, **options) == expected, where
        assert kept(tmp_path / "store", where) == expected, where
        assert kept(tmp_path / "twin.parquet", where) == expected, where


@pytest.mark.parametrize(
    ("values", "where", "rows"),
    [
        (["23/06/2023", "15/06/2024"], "v LIKE '%/2024%'", [1]),
        (["23/06/2024", "15/03/2024"], "v LIKE '%/2024' AND v >= '2024-04-01'", [0]),
        (["23/06/2023", "15/06/2024"], "CAST(v AS DATE) > '13/01/2024'", None),
        (["23/06/2023", "15/06/2024"], "v::DATE > '2024-01-01'", [1]),
        (["01/02/2024", "13/02/2024"], "v = '01/02/2024'", [0]),
        (
            ["2024-03-01T00:00:00.000000002+00:00"] * 2,
            "v > '2024-03-01 00:00:00.000000001'",
            [0, 1],
        ),
        (["2024-01-01", "2024-01-02"], "coalesce(v, current_date) < '2024-01-01 10:00'", [0]),
        (["1", "2", "3"], "abs(v) > '1.5'", [1, 2]),
        (["1e-300", "0.5", "inf", "NA"], "v < 1e-8", [0]),
        (["0.1", "0.2"], "v + 0.2 = 0.3", [0]),
        (["0.12345678901234567", "1234.5"], "v * v * v > 1", [1]),
        ([str(2**256 - 1), "5"], "v / 1e18 > 1", [0]),
        ([str(2**200), str(2**200 + 1)], f"v = {2**200 + 1}", [1]),
        (["1.000,-", "950,50"], "v > 999", [0]),
        (["ACC9", "ACC10"], "v > 'ACC5'", [0]),
        (["5", "6", "n.a. (2)"], "TRY_CAST(v AS DOUBLE) > 5", [1]),
        ([str(10**18), str(10**18 + 1)], "v - 0 > 1e18", [1]),
        (["1", "1", "A"], "v = '1'", [0, 1]),
        (["true", "False", ""], "NOT v", [1]),
        (["10.1.200.3", "192.168.100.200", "192.168.100.201"], "v = '192.168.100.200'", [1]),
    ],
)
def test_spellings_and_bounds(values, where, rows, saved):
    path = saved(table_text({"v": values}))
    with warnings.catch_warnings(action="ignore"):
        if rows is None:
            with pytest.raises(emgraph.EmgraphError, match="13/01/2024"):
                kept(path, where)
        else:
            assert kept(path, where) == rows


@pytest.mark.parametrize(
    ("values", "where", "message"),
    [
        (["01/02/2024", "03/04/2024"], "v > '2024-02-15'", "line 2.*day or the month[^$]*%d/%m/%Y"),
        (["13/02/2024", "03/04/2024"], "v > '01/03/2024'", "not clearly one"),
        (["2-Jul-18", "4-Jul-18"], "v > '2018-07-03'", "%d-%b-%y"),
        (["1,250", "950"], "v > 1000", "--decimal-mark"),
        (["5", str(2**200)], "v + 1 > 7", "line 3.*too many digits"),
    ],
)
def test_what_cannot_be_judged_exactly_is_refused(values, where, message, saved):
    with pytest.raises(emgraph.EmgraphError, match=message):
        kept(saved(table_text({"v": values})), where)


def test_a_late_row_settles_what_the_first_batch_leaves_open(saved):
    rows = "0,-1,01/02/2024,1.250\n1,-1,02/01/2024,950\n" * 40_000 + '2,-1,13/01/2024,"0,5"\n'
    path = saved("source,target,day,paid\n" + rows)
    assert kept(path, "day >= '2024-02-01' AND paid > 1000", memory="256MB") == [0]


def test_a_row_that_is_left_out_still_shows_the_decimal_mark(saved):
    path = saved('from,to,time,amount\na,b,1,1.000\nb,a,2,950\nc,d,3,"0,5"\n')
    with emgraph.load(path, where="source <> 'c'", time="time", amount="amount") as graph:
        assert graph.count_rings(2, amount_ratio="0.9,1") == 1


def test_points_that_may_be_thousands_marks_get_a_warning(saved):
    with pytest.warns(emgraph.InputWarning, match="line 2.*--decimal-mark"):
        emgraph.load(saved("from\tto\tamount\na\tb\t1.000\nb\ta\t950\n"), amount="amount").close()


def test_a_store_remembers_how_its_text_is_read(saved, tmp_path):
    path = saved(
        table_text({"t": ["01/02/24", "02/01/24"], " x": ["1.250", "950"]}, ";").replace(
            " x", '" x"'
        )
    )
    with emgraph.load(
        path, keep=[" x"], time_format="%d/%m/%y", time="t", decimal_mark="comma"
    ) as g:
        g.save(tmp_path / "first")
    with emgraph.load(tmp_path / "first") as graph:
        graph.save(tmp_path / "second")
    assert kept(tmp_path / "second", """" x" > 1000""") == [0]


@pytest.mark.parametrize(
    ("values", "where", "rows"),
    [
        (
            pa.array([Decimal(5), Decimal("0.5"), Decimal(0)], pa.decimal256(76, 38)),
            "v + 1 > 2",
            [0],
        ),
        (pa.array([date(2024, 1, 1), date(2024, 1, 2)]), "v < '2024-01-01 10:00'", [0]),
        (
            pa.array([1, 2], pa.timestamp("ns", "Asia/Tokyo")),
            "v > '1970-01-01 00:00:00.000000001Z'",
            [1],
        ),
        (pa.array([0.1, float("nan"), 0.2], pa.float32()), "v >= 0.1", [0, 2]),
        (pa.array(["900", "1000"]), "v > '950'", [1]),
        (pa.array(["23/06/2023", "15/06/2024"]), "v > '2024-01-01'", [1]),
        (pa.array([123, 223]), "v LIKE '1%'", [0]),
        (pa.array([{"x": 1}, {"x": 2}]), "v.x > 1", [1]),
    ],
)
def test_typed_columns(values, where, rows):
    assert kept(typed_table({"v": values}), where) == rows


@pytest.mark.parametrize(
    ("values", "where"),
    [
        (pa.array([datetime(2020, 1, 1), datetime(9999, 12, 31)]), "v > '2024-01-01'"),
        (pa.array([1, 2], pa.timestamp("ns")), "v > '1970-01-01 00:00:00.000000001'"),
    ],
)
def test_int96_neither_wraps_nor_rounds(values, where, tmp_path):
    path = tmp_path / "spark.parquet"
    pq.write_table(
        typed_table({"v": values}), path, use_deprecated_int96_timestamps=True, store_schema=False
    )
    assert kept(path, where) == [1]


def test_hive_keys_of_mixed_type(tmp_path):
    for at, branch in enumerate(["1", "A"]):
        (tmp_path / f"t/branch={branch}").mkdir(parents=True)
        pq.write_table(
            pa.table({"source": [at], "target": [-1]}), tmp_path / f"t/branch={branch}/0.parquet"
        )
    assert [kept(tmp_path / "t", f"branch = '{branch}'") for branch in "1A"] == [[0], [1]]


def test_an_end_that_was_added_to_a_delta_table_later(saved, tmp_path):
    fields = (
        '{\\"fields\\": [{\\"name\\": \\"from\\"}, {\\"name\\": \\"x\\"}, {\\"name\\": \\"to\\"}]}'
    )
    log = [
        '{"protocol": {"minReaderVersion": 1}}',
        f'{{"metaData": {{"schemaString": "{fields}"}}}}',
    ]
    log += [f'{{"add": {{"path": "{at}.parquet", "partitionValues": {{}}}}}}' for at in range(2)]
    saved("\n".join(log), f"t/_delta_log/{0:020}.json")
    pq.write_table(pa.table({"from": ["a"], "x": ["z"]}), tmp_path / "t/0.parquet")
    pq.write_table(pa.table({"from": ["b"], "x": ["z"], "to": ["c"]}), tmp_path / "t/1.parquet")
    with emgraph.load(tmp_path / "t", columns="from,to", skip_missing=True) as graph:
        assert list(graph.edges(directed=True)) == [("b", "c")]


@pytest.mark.parametrize(
    "where",
    [
        "length(repeat(v, 10000000)) > 1",
        "length(repeat('x', source * 1e9::BIGINT + 1000000000)) > 1",
        "len(range(10000000000)) > 1",
        "length(lpad(v, 2000000000, 'x')) > 1",
        "printf('%2000000000s', v) = ''",
        "length(" + "replace(" * 12 + "v" + ", 'a', 'aaaaaaaaaa')" * 12 + ") > 1",
        "length(list_reduce(string_split(v, ''), lambda a, b: a || a)) > 1",
        "nullif(" * 30 + "v" + ", 'x')" * 30 + " = 'a'",
        "CASE " * 30 + "v" + " WHEN 'a' THEN 'a' WHEN 'b' THEN 'b' END" * 30 + " = 'a'",
        "v IN (" + "'abcdefgh', " * 10_000 + "'a')",
    ],
    ids=range(10),
)
def test_an_expression_that_would_break_the_budget_is_refused(where, saved, capsys):
    path = saved(table_text({"v": ["a" * 40]}))
    assert main(["edges", str(path), "--where", where, "--memory", "256MB"]) == 2
    message = capsys.readouterr().err
    assert "memory budget" in message and len(message) < 300


def test_long_values_are_made_a_few_rows_at_a_time(saved):
    path = saved(table_text({"v": ["a", "bb"] * 150}))
    assert kept(path, "length(repeat(v, 100000)) > 100000", memory="256MB") == [*range(1, 300, 2)]


@pytest.mark.parametrize("threads", [1, 3])
def test_wide_parquet_is_read_in_passes_and_counted_alike(threads, tmp_path, monkeypatch):
    monkeypatch.setattr("emgraph.reading.formats.tables.parquet_passes._JOINED_BYTES", 20_000)
    words = pa.array([f"word {row % 97}" for row in range(1000)])
    columns = {f"c{at}": words.dictionary_encode() if at % 3 else words for at in range(8)}
    pq.write_table(typed_table(columns), tmp_path / "wide.parquet", row_group_size=300)

    def hops(threads):
        options = {"keep": list(columns), "threads": threads, "model": "M=8192,B=64"}
        with emgraph.load(tmp_path / "wide.parquet", **options) as graph:
            counted = graph.report()["io"]
            graph.save(tmp_path / "store")
        return pq.read_table(tmp_path / "store/rows").select(list(columns)).to_pydict(), counted

    assert hops(threads) == (dict.fromkeys(columns, words.to_pylist()), hops(2)[1])
    direct = hops(threads)
    monkeypatch.setattr("emgraph.reading.formats.tables.parquet_pages._READER_BYTES", 3_000_000)
    assert hops(threads)[0] == direct[0] and hops(threads)[1] != direct[1]


def test_the_limit_on_columns_is_stated(saved):
    path = saved(table_text({f"c{at}": [1, 2, 3] for at in range(20_000)}))
    assert kept(path, None) == [0, 1, 2]
    with pytest.raises(emgraph.InputError, match="20,002 columns.*at most 16,384"):
        kept(path, "c5 > 1")


def test_short_rows_below_wide_ones(saved):
    wide = table_text({f"c{at}": ["long " * 8] * 100 for at in range(30)})
    path = saved(wide + "".join(f"{row},-1\n" for row in range(100, 150_000)))
    with pytest.warns(emgraph.InputWarning, match="149,900 lines"):
        where = " AND ".join(f"c{at} IS NULL" for at in range(9))
        assert kept(path, where, memory="256MB") == list(range(100, 150_000))

"""The page of cases against the rows that it describes, and what pages reuse of a search."""

from collections import Counter, defaultdict
from decimal import Decimal
from pathlib import Path

import pyarrow as pa
import pytest

import emgraph
from emgraph.page.row_values import sum_of, time_cells
from emgraph.rings.search import RingSearch

OPTIONS = "p.csv --length 2-6 --window 7d --amount-ratio 0.9,1 --same token"


@pytest.fixture
def schemes(page_of):
    shape = {"rings": 30, "schemes": 5, "parallel": 11, "tokens": 4, "accounts": 5000}
    emgraph.generate("payments", "p.csv", payments=600, **shape)
    with emgraph.load("p.csv", keep=["token"]) as graph:
        asked = {"window": "7d", "amount_ratio": (0.9, 1), "same": "token"}
        results = graph.ring_cases((2, 6), **asked), graph.ring_rows((2, 6), **asked)
        return [result.to_arrow().to_pylist() for result in results]


@pytest.mark.parametrize("form", ["--cases", "--per-row --limit 3", "--cases --model M=8192,B=16"])
def test_the_ranking_the_flows_and_the_rows(form, schemes, page_of):
    (cases, rows), page = schemes, page_of(f"rings {OPTIONS} {form}")
    assert f"{len(cases)} cases, from {sum(case['rings'] for case in cases):,} rings" in page.text
    assert [line[:6] for line in page.rows("cases")[1:]] == [
        [str(c["case"]), f"{c['amount']:,} {c['token']}", str(c["vertices"]), str(c["rows"])]
        + [f"{c['rings']:,}", str(c["first_time"])]
        for c in cases[:20]
    ]
    for case in cases[:5]:
        own, flows = [row for row in rows if row["case"] == case["case"]], defaultdict(list)
        for row in own:
            flows[row["source"], row["target"]].append(row["amount"])
        section = page.root.find(f".//section[@id='case-{case['case']}']")
        assert set(page.vertices(section)) == set(map(str, case["members"]))
        assert {title.text for title in section.findall(".//g[@class='flow']/title")} == {
            f"{u} → {v}: {len(paid)} rows, {sum(paid):,} {case['token']}"
            for (u, v), paid in flows.items()
        }
        lanes = section.findall(".//div[@class='lane']")
        places = [float(dot.get("cx")[:-1]) for lane in lanes for dot in lane.iter("circle")]
        assert len(lanes) == len(flows) and places == sorted(places)
        assert (places[0], places[-1]) == (2, 98)
        assert [int(line[4]) for line in page.rows(section)[1:]] == [r["row"] for r in own[:40]]


def test_a_case_of_many_accounts_with_unix_times_and_no_amounts(page_of):
    steps = [(at, (at + 1) % 14, 1_700_000_000 + 3600 * at) for at in range(14)]
    Path("p.csv").write_text("from,to,time\n" + "".join("%d,%d,%d\n" % step for step in steps))  # noqa: UP031
    page = page_of("rings p.csv --length 14 --cases")
    assert page.rows("cases")[1][:6] == [
        *("1", "14", "14", "1"),
        *("2023-11-14 22:13:20Z", "2023-11-15 11:13:20Z"),
    ]
    assert page.vertices(page.figures[0]) == [*map(str, range(10)), "4 others"]
    assert "2023-11-14 23:13:20Z" in page_of("rings p.csv --length 14").text
    assert "0 cases" in page_of("rings p.csv --length 3 --cases").text


def test_the_library_writes_the_page_of_its_result(schemes, page_of):
    with emgraph.load("p.csv") as graph:
        assert page_of(graph.ring_cases(3, same="token")).rows("cases")
        page = page_of(graph.rings(3, same="token"))
    amounts = [text.text for text in page.figures[0].iter("text") if text.get("class") == "amount"]
    assert amounts[1::2] == [page.rows(page.figures[0])[1][-1]] * 3 and amounts[1].startswith("T")


@pytest.mark.parametrize("form", ["", "-o hops.csv", "--count", "--per-vertex", "--cases"])
def test_a_page_needs_no_second_search(form, schemes, page_of, monkeypatch, capsys):
    searches, run = Counter(), RingSearch.run

    def counting(search, *roots, **how):
        searches[search.product] += 1
        return run(search, *roots, **how)

    def output(printed):
        return sorted((Path("hops.csv").read_text() if "-o" in form else printed).splitlines())

    line = f"rings {OPTIONS} --threads 1 {form}".replace("2-6", "2-3")
    assert emgraph.cli.main(line.split()) == 0
    expected = output(capsys.readouterr().out)
    monkeypatch.setattr(RingSearch, "run", counting)
    assert output(page_of(line).out) == expected and len(expected) > ("--count" not in form)
    assert searches.total() == 1


def test_only_numbers_that_can_be_unix_times_become_dates():
    def shown(number, unit=None):
        return time_cells(pa.array([number]), unit)[0]

    assert shown(1_700_000_000_250) == shown(1_700_000_000.25) == "2023-11-14 22:13:20.25Z"
    assert shown(1_700_000_000_000_000_001) == "2023-11-14 22:13:20.000000001Z"
    assert (shown(18_500_000), shown(1_700_000_000, "ms")) == ("18500000", "1700000000")


def test_sums_are_exact():
    assert sum_of(pa.array([2**62] * 5 + [None])) == 5 * 2**62
    assert sum_of(pa.array([0.1, 0.2])) == Decimal("0.3")
    assert sum_of(pa.array([str(10**60), "1"])) == 10**60 + 1


def test_sizes_of_very_different_magnitudes_get_ranges_that_double(page_of):
    sizes = [*range(2, 30), 1000]
    paths = (f"{size}-{at} {size}-{at + 1}\n" for size in sizes for at in range(size - 1))
    Path("g.txt").write_text("".join(paths))
    bars = page_of("components g.txt --count").counts("sizes")
    assert bars == {"2–3": 2, "4–7": 4, "8–15": 8, "16–31": 14, "512–1,000": 1}


@pytest.mark.parametrize("form", ["", "--count", "--per-vertex", "--count --limit 90"])
def test_more_rings_than_are_recorded(form, payments, page_of, monkeypatch):
    line = f"rings payments.csv --length 2-3 {form}"
    whole = page_of(line)
    monkeypatch.setattr("emgraph.api.ring_pages.MOST_RECORDED", 50)
    page = page_of(line)
    assert sorted(page.out.splitlines()) == sorted(whole.out.splitlines()) and page.figures
    if "limit" in form:
        assert "covers the first 50 found" in page.text and sum(page.counts("sizes").values()) == 50
    else:
        assert page.counts("sizes") == whole.counts("sizes")
        assert page.counts("vertices") == whole.counts("vertices")
        assert "of the first 50 found" in page.text

"""The layouts of well-known data sets give their own ends, or a refusal that proposes them."""

import random

import duckdb
import pandas as pd
import polars as pl
import pytest
from reading.graph_files import read

from emgraph.errors import InputError

# The header, a row, and the positions of the ends. In a row, {u} and {v} are vertices, {U} and {V}
# their groups, {i} the row's number, {t} a time, {x} a fraction, {n} a count and {k} a category.
LAYOUTS = {
    "OpenFlights": (
        "airline,airline id,source airport,source airport id,destination airport,"
        "destination airport id,codeshare,stops,equipment",
        "L{slow},{slow}4,AP{u},{u_or_null},AP{v},{v},,0,{k}",
        (3, 5),
    ),
    "IBM AML": (
        "Timestamp,From Bank,Account,To Bank,Account,Amount Received,Receiving Currency,"
        "Amount Paid,Payment Currency,Payment Format,Is Laundering",
        "2022/09/01 00:10,0{U},8000{u:05X}A,0{V},8000{v:05X}A,{x},{c},{x},{c},{k},0",
        (3, 5),
    ),
    "AMLSim": (
        "tran_id,orig_acct,bene_acct,tx_type,base_amt,tran_timestamp,is_sar,alert_id",
        "{i},{u},{v},{k},{x},2017-01-01T00:00:00Z,False,-1",
        (2, 3),
    ),
    "PaySim": (
        "step,type,amount,nameOrig,oldbalanceOrg,newbalanceOrig,nameDest,oldbalanceDest,"
        "newbalanceDest,isFraud,isFlaggedFraud",
        "1,{k},{x},C{u},{n}.0,0.0,C{v},{n}.0,{x},0,0",
        (4, 7),
    ),
    "Ethereum": (
        "hash,nonce,block_number,transaction_index,from_address,to_address,value,gas",
        "0x{hash},{n},{slow},{m},0x{u:040x},0x{v:040x},{n}000000000000000000000,21000",
        (5, 6),
    ),
    "triples": ("head entity,relation,tail entity", "/m/0{u:x},/film/r{m},/m/0{v:x}", (1, 3)),
    "contacts": ("t,i,j,Ci,Cj", "{t},{u},{v},{U}A,{V}A", (2, 3)),
    "STRING": ("protein1,protein2,coexpression,score", "96.P{u},96.P{v},{n},{m}", (1, 2)),
    "BioGRID": (
        "#BioGRID Interaction ID,Entrez Gene Interactor A,Entrez Gene Interactor B,"
        "Official Symbol Interactor A,Official Symbol Interactor B,Experimental System,"
        "Organism Interactor A,Organism Interactor B",
        "1{i}3,{u},{v},G{u},G{v},{k},9606,9606",
        (2, 3),
    ),
    "kinship": ("FID1,IID1,FID2,IID2,NSNP,KINSHIP", "F{U},s{u},F{V},s{v},3000,{x}", (2, 4)),
    "ratings": ("userId,movieId,rating,timestamp", "{slow},{v},{stars},{t}", (1, 2)),
    "periods": ("payer,payee,from,to", "A{u},A{v},199{stars},200{stars}", (1, 2)),
    "reversed": ("ref,beneficiary,fee,originator", "R{i},A{v},{x},A{u}", (4, 2)),
    "matches": (
        "date,home_team,away_team,home_score,away_score,country",
        "2020-01-01,T{u},T{v},{stars},0,T{u}",
        (2, 3),
    ),
    "BLAST": (
        "qseqid,sseqid,pident,qstart,qend,sstart,send",
        "contig_{i},sp.P{v}.X,{x},{n},{m},{m},{n}",
        (1, 2),
    ),
    "positions": ("a,b,x1,x2", "{u},{v},{U},{V}", (1, 2)),
    "knowledge graph": ("head,relation,tail", "/m/0{u:x},/film/r{m},/m/0{v:x}", (1, 3)),
}


def table(layout, vertices):
    generator, (header, template, ends) = random.Random(layout), LAYOUTS[layout]
    rows = []
    for i in range(600):
        u, v = generator.sample(range(100, 100 + vertices), 2)
        values = {"u": u, "v": v, "U": u % 37, "V": v % 37, "i": i, "slow": 1 + i // 25}
        values |= {name: generator.randrange(300) for name in "nm"}
        values |= {"t": 1_385_382_400 + 20 * (i // 2), "x": f"{generator.random() * 99:.2f}"}
        values |= {"k": generator.choice(["WIRE", "ACH", "CASH"]), "stars": generator.randint(1, 5)}
        values |= {"c": generator.choice(["Euro", "Yen"]), "u_or_null": u if u % 20 else "\\N"}
        rows.append(template.format(**values, hash=f"{generator.getrandbits(256):064x}").split(","))
    return header.split(","), rows, [(row[ends[0] - 1], row[ends[1] - 1]) for row in rows]


def text(rows):
    return "".join(",".join(row) + "\n" for row in rows)


@pytest.mark.parametrize("vertices", [300, 10**6], ids=["dense", "sparse"])
@pytest.mark.parametrize("layout", LAYOUTS)
def test_with_a_header(saved, layout, vertices):
    header, rows, edges = table(layout, vertices)
    path = saved(text([header, *rows]))
    parquet = str(path.with_suffix(".parquet"))
    as_text = layout == "Ethereum"  # DuckDB would take its addresses for numbers.
    duckdb.read_csv(str(path), header=True, all_varchar=as_text).write_parquet(parquet)
    for source in path, parquet, pd.read_csv(path):
        try:
            found = read(source, **({"header": True} if source is path else {}))
        except InputError as error:
            assert vertices > 300 and "--columns {},{}".format(*LAYOUTS[layout][2]) in str(error)
        else:
            assert found.rows == edges
            assert header[LAYOUTS[layout][2][0] - 1].lstrip("#") in found.reading.choices["columns"]


@pytest.mark.parametrize("vertices", [300, 10**6], ids=["dense", "sparse"])
@pytest.mark.parametrize("layout", sorted(LAYOUTS.keys() - {"reversed"}))
def test_without_a_header(saved, layout, vertices):
    _, rows, edges = table(layout, vertices)
    try:
        assert read(saved(text(rows))).rows == edges
    except InputError as error:
        assert "most likely --columns" in str(error)
        assert layout not in ("ratings", "STRING")
        assert vertices > 300 or layout not in ("OpenFlights", "triples", "contacts", "AMLSim")


def test_accounts_win_over_banks_that_have_one_each(saved):
    rows = [[f"0{u}", f"8A{u}", f"0{v}", f"8A{v}"] for u, v in ["12", "23", "31", "34", "41"]]
    found = read(saved(text([["From Bank", "Account", "To Bank", "Account"], *rows])))
    assert found.rows == [(row[1], row[3]) for row in rows]


def test_the_fuller_of_two_pairs_is_read_whatever_its_names(saved):
    header, rows, edges = table("OpenFlights", 300)
    header[4] = "destination apirport"
    path = saved(text([header, *rows]))
    assert read(path).rows == edges and "have gaps" in read(path).warnings
    assert read(path, skip_missing=True).reading.choices["columns"].startswith("source airport id")


def test_a_hierarchy(saved):
    rows = [[str(50 + i), str(7 + i // 9), f"u{i % 6}", str(49 + i // 2)] for i in range(30)]
    found = read(saved(text([["id", "post_id", "author", "parent_id"], *rows])))
    assert found.rows == [(row[0], row[3]) for row in rows]


def test_a_source_that_is_a_database(saved):
    rows = [[f"DB{i % 17}", f"GENE{i % 23}", "ChEMBL"] for i in range(40)]
    with pytest.raises(InputError, match=r"most likely --columns 1,2"):
        read(saved(text([["drug", "target", "source"], *rows])))


def test_weights_that_are_spread_like_the_ids_of_a_sorted_list(saved):
    generator = random.Random(1)
    pairs = [(u, v) for u in range(1, 40) for v in sorted(generator.sample(range(1, 999), 60))]
    found = read(saved("".join(f"{u} {v} {generator.randrange(999)}\n" for u, v in pairs)))
    assert found.rows == [(str(u), str(v)) for u, v in pairs]


def test_an_index_that_is_both_ends():
    frame = pd.DataFrame({"who": [5, 9, 7, 5], "whom": [9, 7, 5, 8], "n": [30, 2, 41, 2], "k": 1})
    arcs = [("5", "8"), ("5", "9"), ("7", "5"), ("9", "7")]
    for source in frame.set_index(["who", "whom"]), frame.groupby(["who", "whom"]).size():
        assert sorted(read(source).rows) == arcs


def test_a_refusal_shows_the_columns(saved):
    path = saved(text([f"2024-01-0{i}", f"u{i % 4}", "0.5", f"shop {i % 5}"] for i in range(1, 9)))
    with pytest.raises(InputError) as caught:
        read(path)
    assert '2  "u1", "u2", "u3"' in str(caught.value)
    assert str(caught.value).endswith("most likely --columns 2,4")
    assert read(path, columns="2,4").rows[0] == ("u1", "shop 1")


@pytest.mark.parametrize(
    "row",
    [
        lambda i: f"{1 + i // 40} {1000 + 7 * i} {1 + i * i % 50}",
        lambda i: f"0 {i + 1} {i * i % 9}",
        lambda i: f"u{i * i % 31} item{i % 77} {i % 5} 2024-01-01",
        lambda i: f"0704.{i % 50:04}1 0704.{i * i % 50:04}1 1",
        lambda i: f"{1_500_000_000 + i * i % 97} {1_500_000_000 + i % 89} {i % 5}",
    ],
    ids=["sorted, with small weights", "one hub", "two-mode", "arXiv", "ids like times"],
)
def test_plausible_first_columns_stay(saved, row):
    lines = [row(i) for i in range(400)]
    found = read(saved("\n".join(lines)))
    assert (found.rows, found.warnings) == ([tuple(line.split()[:2]) for line in lines], "")


def test_two_columns_that_are_no_edges(saved):
    with pytest.raises(InputError, match='"price" holds fractions'):
        read(saved("item,price\na,1.25\nb,3.50\n"))
    assert "holds dates" in read(saved("ann,2024-01-01\nbob,2024-01-02\n")).warnings
    assert not read(saved("ann,2024-01-01\nbob,2024-01-02\n"), columns="1,2").warnings


@pytest.mark.parametrize("sources", [[5, 9, 7], [1, 2, 3]], ids=["stored", "range"])
def test_an_index_that_is_one_end(tmp_path, sources):
    arcs = [(str(u), str(v)) for u, v in zip(sources, [9, 7, 5], strict=True)]
    for names in ["who", "whom"], ["src", "dst"], ["node1", "node2"]:
        frame = pd.DataFrame({names[0]: sources, names[1]: [9, 7, 5], "weight": 0.5})
        frame.set_index(names[0]).to_parquet(tmp_path / "g")
        for source in frame.set_index(names[0]), tmp_path / "g":
            found = read(source)
            assert found.rows == arcs and ("index" in found.warnings) == (names[0] == "who")
    assert read(frame.set_index("node2")).rows == arcs


def test_a_stream_is_sampled_without_losing_rows():
    header, rows, edges = table("PaySim", 300)
    frame = pl.DataFrame(rows, header, orient="row")
    assert read(frame.to_arrow().to_reader(max_chunksize=7)).rows == edges


def test_neo4j_id_spaces(saved):
    content = ":END_ID(Shop),since,buyer:START_ID(Customer)\n1,5,1\n1,6,é\n"
    for source in saved(content), pd.read_csv(saved(content)):
        assert read(source).rows == [("Customer:1", "Shop:1"), ("Customer:é", "Shop:1")]
    assert read(saved(":START_ID,:END_ID(Shop)\n1,1\n")).rows == [("1", "Shop:1")]
    assert read(saved(":START_ID(P),:END_ID(P)\n1,2\n")).rows == [("1", "2")]
    saved(":START_ID(P),:END_ID(P)\n1,2\n", "parts/a.csv")
    folder = saved(":START_ID(P),:END_ID(Shop)\n1,2\n", "parts/b.csv").parent
    assert read(folder).rows == [("1", "2"), ("1", "Shop:2")]
    assert read([folder / "b.csv", folder / "a.csv"]).rows == [("P:1", "Shop:2"), ("P:1", "P:2")]


@pytest.mark.parametrize("rows", [8, 60, 900])
@pytest.mark.parametrize("headed", [True, False])
def test_the_best_pair_is_read_or_suggested(saved, rows, headed):
    draw = random.Random(rows).randrange
    payments = [
        [
            7000 + i,
            draw(10**7, 10**8),
            draw(10**7, 10**8),
            f"{draw(900)}.50",
            start,
            start + draw(90),
        ]
        for i in range(rows)
        for start in [draw(5000, 9000)]
    ]
    links = [[draw(999) / 61, draw(999) / 1001, i, rows + draw(10**4)] for i in range(rows)]
    for names, body, ends in (
        ("payment,konto,gegenkonto,amount,start,end", payments, (1, 2)),
        ("match_weight,match_probability,unique_id_l,unique_id_r", links, (2, 3)),
    ):
        body = [list(map(str, row)) for row in body]
        try:
            found = read(saved(text([names.split(",")] * headed + body)))
        except InputError as error:
            assert f"most likely --columns {ends[0] + 1},{ends[1] + 1}" in str(error)
        else:
            assert found.rows == [(row[ends[0]], row[ends[1]]) for row in body]


def test_a_column_is_known_by_the_name_that_messages_show(saved):
    path = saved("Bank,Account,Bank,Account,a,A\n1,x,2,y,p,q\n")
    with pytest.raises(InputError, match='"Bank_1", "Account_1", "a", "A_1"'):
        read(path, columns="Account,Acount", header=True)
    for columns, row in ("account_1,Account", "yx"), ("a,A", "pq"), ("A_1,Bank_1", "q2"):
        assert read(path, columns=columns).rows == [tuple(row)]
    assert read(saved("1,2,3\n"), columns="column3,column1").rows == [("3", "1")]


@pytest.mark.parametrize(
    ("header", "right_ids", "is_warned"),
    [
        *(
            (names, (1, 60), True)
            for names in ("userId,movieId", "author,paper", "account,device_id", "vet_id,pet_id")
        ),
        *((names, (1, 200), True) for names in ("kunde,artikel", "")),
        ("user_id,item_id", (1000, 1100), False),
        ("source,target", (1, 200), False),
        *(
            (names, (1, 60), False)
            for names in (
                "",
                "id,parent_id",
                "user,friend",
                "user_id,friend_id",
                "user,author",
                "who,whom",
            )
        ),
    ],
)
def test_ids_of_two_kinds_that_overlap(saved, header, right_ids, is_warned):
    draw = random.Random(1).randrange
    rows = [[str(draw(1, 60)), str(draw(*right_ids)), f"{draw(5)}.5"] for _ in range(300)]
    path = saved(text([[header, "rating"]] * bool(header) + rows))
    assert ("--two-mode" in read(path).warnings) == is_warned
    assert not read(path, two_mode=True).warnings


def test_two_unlike_columns_are_the_ends_of_two_modes(saved):
    rows = [[f"T{i}", "2024-01-01", f"{i % 17}", f"phone-{i * i % 23}", "1.5"] for i in range(40)]
    found = read(saved(text([["txn_id", "day", "acct", "imei", "fee"], *rows])), two_mode=True)
    assert (found.rows, found.warnings) == ([(row[2], row[3]) for row in rows], "")


def test_known_names_stay_beside_a_column_that_is_like_the_targets(saved):
    draw = random.Random(1).randrange
    rows = [[["red", "green", "blue"][i % 3], str(draw(500)), str(draw(500))] for i in range(200)]
    found = read(saved(text([["source", "target", "km"], *rows])))
    assert (found.rows, found.warnings) == ([tuple(row[:2]) for row in rows], "")

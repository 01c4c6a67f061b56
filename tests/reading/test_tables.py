"""Tables as people save them give the clean file's rows, or a message that names the cause."""

import csv
import io
import random

import pandas as pd
import pytest
from reading.graph_files import read

import emgraph
from emgraph.errors import InputError
from emgraph.reading.sources import open_pairs

PEOPLE = [("Zoë", "Ann Lee"), ("Ann Lee", "C#"), ("C#", "Zoë"), ("O'Neil", "Zoë"), ("007", "C#")]
NUMBERS = [("11", "12"), ("12", "30"), ("30", "11"), ("4", "11"), ("50", "30")]

LAYOUTS = {
    "plain": ("source,target\n", "{0},{1}\n"),
    "no header": ("", "{0},{1}\n"),
    "CRLF": ("source,target\r\n", "{0},{1}\r\n"),
    "CR": ("source,target\r", "{0},{1}\r"),
    "semicolons": ("Source;Target;Weight\n", "{0};{1};0,5\n"),
    "semicolons, no header": ("", "{0};{1};0,5\n"),
    "Excel's hint": ("sep=;\nsource;target\n", "{0};{1}\n"),
    "bars": ("from|to\n", "{0}|{1}\n"),
    "tabs": ("SRC\tDST\n", "{0}\t{1}\n"),
    "quotes": ('"source","target"\n', '"{0}","{1}"\n'),
    "quotes and blanks": ("", '"{0}"  "{1}"\n'),
    "padding": (" source , target \n", "  {0} ,\t{1}\u00a0\n"),
    "padded quotes": ("source, target\n", ' "{0}" , "{1}" \n'),
    "blank rows": ("\n\nsource,target\n\n", "{0},{1}\n,\n  \n"),
    "empty columns": ("source,target,,\n", "{0},{1},,\n"),
    "leading empty column": (",source,target\n", ",{0},{1}\n"),
    "empty columns, no header": ("", ",{0},,{1}\n"),
    "closing separator": ("source,target\n", "{0},{1},\n"),
    "title": ("Who knows whom\n\nsource,target\n", "{0},{1}\n"),
    "padded title": ("Friends,,\nExported 2024-01-02,,\n,,\nsource,target,w\n", "{0},{1},2\n"),
    "title with a comma": ("Friends, by year\n\nsource,target\n", "{0},{1}\n"),
    "upper case": ("SOURCE,TARGET\n", "{0},{1}\n"),
    "columns moved": ("when,Target ID,id,Source ID\n", "2024-01-02 10:00,{1},9,{0}\n"),
    "unknown names": ("weight,who,whom\n", "1.5,{0},{1}\n"),
    "numbered names": ("#protein1\tprotein2\tscore\n", "{0}\t{1}\t3\n"),
    "comments": ("# one, two\n% three\nsource,target\n", "{0},{1}\n# four, five\n"),
    "notes on two lines": ("source,target,note\n", '{0},{1},"say ""hi"",\nthen go"\n'),
}


@pytest.mark.parametrize("rows", [PEOPLE, NUMBERS], ids=["text", "numbers"])
@pytest.mark.parametrize("layout", LAYOUTS)
def test_layouts(saved, layout, rows):
    header, template = LAYOUTS[layout]
    content = header + "".join(template.format(*row) for row in rows)
    for variant in content, content.rstrip("\r\n"):
        found = read(saved(variant))
        assert (found.rows, found.warnings) == (rows, "")


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32"])
def test_unicode_encodings(saved, encoding):
    content = "source,target\n" + "".join(f"{u},{v}\n" for u, v in PEOPLE)
    found = read(saved(content.encode(encoding)))
    assert (found.rows, found.warnings) == (PEOPLE, "")


def test_code_pages(saved):
    path = saved("from,to\na,b\nZoë,ÿ€\n".encode("cp1252"))
    found = read(path)
    assert found.rows[1] == ("Zoë", "ÿ€")
    assert "line 3" in found.warnings and "--encoding" in found.warnings
    with pytest.raises(InputError, match="line 3: the text is not valid UTF-8"):
        read(path, encoding="utf-8")
    found = read(saved("from,to\nИван,Ольга\n".encode("cp1251")), encoding="cp1251")
    assert (found.rows, found.warnings) == ([("Иван", "Ольга")], "")
    assert not read(saved("# Zoë\na b\nb c\n".encode("cp1252"))).warnings


@pytest.mark.parametrize("rows", [PEOPLE, NUMBERS], ids=["text", "numbers"])
@pytest.mark.parametrize("names", [["source", "target"], ["who", "whom"], None])
@pytest.mark.parametrize("separator", [",", "\t"])
def test_the_index_of_pandas(saved, rows, names, separator):
    frame = pd.DataFrame(rows, columns=names, index=[3, 1, 4, 15, 9])
    assert read(saved(frame.to_csv(sep=separator))).rows == rows


def test_row_names_of_r(saved):
    body = "".join(f'"{i}" "{u}" "{v}"\n' for i, (u, v) in enumerate(PEOPLE, 1))
    assert read(saved('"who" "whom"\n' + body)).rows == PEOPLE


def test_what_the_csv_module_writes(saved):
    for seed in range(40):
        generator = random.Random(seed)

        def label(generator=generator):
            return (
                "x"
                + "".join(generator.choices("ab\"',;\t\n\r #%\\é7", k=generator.randrange(6)))
                + "y"
            )

        rows = [(label(), label()) for _ in range(30_000 if seed == 0 else 20)]
        out = io.StringIO()
        csv.writer(out, delimiter=",;\t"[seed % 3]).writerows([("source", "target"), *rows])
        assert read(saved(out.getvalue())).rows == rows


def test_integers_of_every_length(saved):
    generator = random.Random(3)
    edges = [2**63 - 1, 2**63, 2**64 - 1, 2**64, -(2**63), -(2**63) - 1, 10**19, 10**20, 10**24]
    for values in (
        [generator.getrandbits(bits) for bits in range(1, 65) for _ in range(20)],
        [generator.getrandbits(bits) - 2 ** (bits - 1) for bits in range(1, 65) for _ in range(20)],
        *([1, value, value, 2] for value in edges),
        [-1, 2**63],
        *([1, 2, 3, odd] for odd in ("007", "+7", "-0", "7.5", "7e1", "-", "00", "7x", "٣")),
    ):
        rows = list(zip(map(str, values[0::2]), map(str, values[1::2]), strict=True))
        for separator in " ,":
            content = "".join(separator.join(row) + "\n" for row in rows)
            assert read(saved(content), header=False).rows == rows


def test_a_text_label_a_million_rows_down(saved):
    found = read(saved("1,2\n" * 1_000_000 + "2,New York\n3,4\n"))
    assert found.rows[-3:] == [("1", "2"), ("2", "New York"), ("3", "4")]
    assert len(found.rows) == 1_000_002 and "line 1000001" in found.warnings


@pytest.mark.parametrize(
    ("content", "rows", "warning"),
    [
        ("1 2 # first\n2\t3\n  3   4  \n#4 five six\n", ["1 2", "2 3", "3 4"], ""),
        ("a b {}\nb c {'w': 1, 'x': 2}\n", ["a b", "b c"], ""),
        ("a#1 b#\nb# #c\n", ["a#1 b#", "b# #c"], ""),
        ("#py,#c\n#c,go\ngo,#py\n", ["#py #c", "#c go", "go #py"], "was read as one"),
        ("1 2\n#2 3\n3 4\n", ["1 2", "3 4"], "line 2: a line that starts with #"),
        ("1 2\n2 3 0.5\n3 4\n", ["1 2", "2 3", "3 4"], "line 2: the number of fields"),
        ("from,to\n1,2\nfrom,to\n2,3\n", ["1 2", "2 3"], "line 3: the header occurs again"),
        ("left,right\n1,2\n2,3\n", ["1 2", "2 3"], "use --no-header"),
        ("left,right\nann,bob\nbob,cy\n", ["left right", "ann bob", "bob cy"], "use --header"),
        ("from to\nto be\nbe from\n", ["to be", "be from"], "use --no-header"),
        ("node1 node2\nnode3 node4\n", ["node1 node2", "node3 node4"], ""),
        ("x 1\n1 2\n2 3\n", ["x 1", "1 2", "2 3"], ""),
        ("My small graph\n1,2\n2,3\n", ["1 2", "2 3"], "taken for a title"),
        ("1,2.0\n2,3.0\n", ["1 2", "2 3"], ""),
        ("1,2\n2,NA\n", ["1 2", "2 NA"], "use --skip-missing"),
        ("1,2\n2,3 x\n", ["1 2", "2 3 x"], "stands among integers"),
        ("1\t2\n" * 300 + "3 4\n", ["1 2"] * 300 + ["3 4"], ""),
        ("#my graph\nann bob\nbob cy\n", ["ann bob", "bob cy"], ""),
        ("a,b,NA\nc,d,3\n", ["a b", "c d"], ""),
        ("a,b,x\nc,d,3\n", ["c d"], "use --no-header"),
        ("1,2 3,4\n3,4 5,6\n", ["1 2 3", "3 4 5"], "both comma and blanks"),
        ("src_name,src_id,dst_id\nx,1,2\n", ["1 2"], ""),
        ("0,a,b\n1,b,c\n2,c,a\n", ["a b", "b c", "c a"], "taken for an index"),
        ("x,y,z\n1,2,3\n4,5,6\n", ["1 2", "4 5"], "Choose others with --columns"),
        ("3 2\n1 2\n1 3\n", ["1 2", "1 3", "3 2"], "If it is a size line"),
        ("# Nodes: 3 Edges: 5\n1 2\n", ["1 2"], "declares 5 edges, but 1 rows"),
        ("7 7\n", ["7 7"], ""),
        ("", [], "is empty"),
        ("# nothing\n\n", [], ""),
        ("source,target\n", [], ""),
    ],
)
def test_guesses_come_with_warnings(saved, content, rows, warning):
    found = read(saved(content))
    assert [" ".join(row) for row in found.rows] == rows
    assert warning in found.warnings and bool(warning) == bool(found.warnings)


@pytest.mark.parametrize(("sizes", "tail"), [("300 200", ""), ("300 300 200", " 0.5")])
def test_a_size_line_without_a_banner(saved, sizes, tail):
    path = saved(sizes + "\n" + "".join(f"{v + 1} {v + 50}{tail}\n" for v in range(200)))
    found = read(path)
    assert (len(found.rows), len(found.vertices)) == (200, 300)
    assert "taken for a size line" in found.warnings
    assert len(read(path, header=False).rows) == 201


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("1 2\n2 3\n8841\n", r'graph.txt, line 3: expected two vertices, found one \("8841"\)'),
        ("a,b\r\nc\r\nb,d\r\n", "line 2: expected two vertices"),
        ("1 2\n" * 300_000 + "3\n", "line 300001: expected two vertices"),
        ("1\t2\t5\n2\t3\t5\n\t4\t5\n", "line 3: a label is empty"),
        ("(0, 0) (0, 1) {}\n(0, 1) (1, 1) {}\n", "line 1: found 4 words"),
        ("source,target,weight\nZoë,Ann Lee\0,1.5\nAnn Lee,Bob,2.25\n", "binary"),
        ("a,b\nb,\n", "line 2: a label is empty"),
        ("a b\nb c\nNew York c\n", "line 3: found 3 fields where the first rows have 2"),
        ("from,to\na,b\nLee, Ann,b\n", "line 3: found 3 fields"),
        ('from,to\n"a\nb",c\nc,"d\ne,f\n', "line 4: a quote is never closed"),
        ('from,to\na,b\n"b"x,c\n', "line 3: text follows a closing quote"),
        ("a,b\n" * 2000 + "b,c\0\0\n", "line 2001: found a zero byte"),
        ("a,b\nb," + "c" * 65_537, "line 2: a label is longer than the limit"),
        ("1 2\n" * 50_000 + "1 " * 600_000, "line 50001: the line is longer than the limit"),
        ("x" * 3_000_000, "line 1: the line is longer than the limit"),
        ('from,to\na,"b\n' + "c,d\n" * 500_000, "line 2: a quote is never closed"),
    ],
    ids=lambda value: value[:20],
)
@pytest.mark.parametrize("threads", [1, 3])
def test_a_bad_line_is_named(saved, content, message, threads):
    with pytest.raises(InputError, match=message):
        read(saved(content), threads=threads)


def test_choosing_columns_and_header(saved):
    path = saved('id,"it\'s ""b""",A\n1,x,y\n2,y,z\n')
    for columns in ("a", 'it\'s "b"'), (3, 2), "3,2":
        found = read(path, columns=columns)
        assert (found.rows, found.warnings) == ([("y", "x"), ("z", "y")], "")
    assert found.reading.choices == {
        "separator": "comma",
        "header": "yes",
        "columns": 'A, it\'s "b"',
    }
    assert read(path, columns=(2, 3), header=False).rows[0] == ('it\'s "b"', "A")
    assert read(saved("1 2\n3 4\n", "n"), header=True).rows == [("3", "4")]
    with pytest.raises(InputError, match='no column "c"'):
        read(path, columns=("a", "c"))
    with pytest.raises(InputError, match="same column twice"):
        read(path, columns=("a", 3))


def test_gephi_says_which_rows_are_undirected(saved):
    found = read(saved("Source,Target,Type\na,b,Undirected\nb,c,Directed\n"))
    assert found.arcs == {("a", "b"), ("b", "a"), ("b", "c")}


def test_attribute_tables(saved):
    expected = [("1", "red"), ("1", "dark blue"), ("2", "red")]
    for header in "", "vertex,attribute\n", "who,colour\n":
        path = saved(header + "1,red\n1,dark blue\n2,red\n")
        assert read(path, opener=open_pairs).rows == expected
    assert read({1: ["red", "dark blue"], 2: "red"}, opener=open_pairs).rows == expected


@pytest.mark.slow
def test_a_small_edge_list_is_never_mistaken_in_silence(saved):
    generator, warned = random.Random(6), 0
    alphabets = [range(3), range(1, 6), range(40), "abcdefpuv", ["n1", "n2", "x3", 7]]
    for _ in range(600):
        labels, separator = generator.choice(alphabets), generator.choice(" \t,")
        count, weights = generator.randint(1, 8), generator.choice((0, 0, 1))
        rows = [tuple(map(str, generator.choices(labels, k=2))) for _ in range(count)]
        lines = (
            separator.join([*row, *generator.choices("129" if labels[0] else "29", k=weights)])
            for row in rows
        )
        found = read(saved(content := "\n".join(lines) + "\n"))
        assert found.warnings or sorted(found.rows) == sorted(rows), content
        warned += sorted(found.rows) != sorted(rows)
    assert warned < 10


@pytest.mark.parametrize("header", ["userId,movieId", "author_id,paper_id", "user,item"])
def test_plain_headings_above_numbers_raise_no_doubt(header, tmp_path):
    (path := tmp_path / "seen.csv").write_text(f"{header}\n1,1\n1,2\n2,1\n")
    with emgraph.load(path, two_mode=True, strict=True) as graph:
        assert (graph.vertex_count, graph.edge_count) == (4, 3)

import random
from datetime import datetime, timedelta
from html.parser import HTMLParser
from xml.etree.ElementTree import TreeBuilder

import pytest

from emgraph.cli import main


class Page(HTMLParser):
    """A page as an element tree, which also checks that every tag is closed in turn."""

    def __init__(self, path):
        super().__init__()
        self.path, self._builder, self._open = path, TreeBuilder(), []
        self.feed(path.read_text())
        assert not self._open
        self.root = self._builder.close()

    def handle_starttag(self, tag, attributes):
        self._builder.start(tag, dict(attributes))
        self._open.append(tag)
        if tag == "meta":
            self.handle_endtag(tag)

    def handle_endtag(self, tag):
        assert self._open.pop() == tag
        self._builder.end(tag)

    def handle_data(self, data):
        if self._open:
            self._builder.data(data)

    @property
    def text(self):
        return " ".join(self.root.find("body").itertext())

    def rows(self, where):
        """The cells that have text, in the section with that id or in an element."""
        found = f".//section[@id='{where}']//tr"
        rows = self.root.findall(found) if isinstance(where, str) else where.findall(".//tr")
        return [list(filter(None, ("".join(cell.itertext()) for cell in row))) for row in rows]

    def counts(self, section):
        return {name: int(count.replace(",", "")) for name, count in self.rows(section)}

    @property
    def figures(self):
        return self.root.findall(".//figure")

    @staticmethod
    def vertices(figure, members=None):
        """The labels of a figure: all, or those that are members or are not."""
        dots = figure.findall(".//g[@class='vertex']")
        wanted = (g for g in dots if members in (None, g.find("circle").get("class") == "member"))
        return [dot.find("title").text for dot in wanted]


@pytest.fixture
def page_of(tmp_path, monkeypatch, capsys):
    """Run a command with --html, or write a result's page. ``out`` is what was printed."""
    monkeypatch.chdir(tmp_path)

    def run(what, status=0):
        if isinstance(what, str):
            assert main([*what.split(), "--html", "page.html"]) == status, capsys.readouterr().err
        else:
            what.write_html("page.html")
        page = Page(tmp_path / "page.html")
        page.out = capsys.readouterr().out
        return page

    return run


@pytest.fixture
def payments(tmp_path):
    """The rows of payments.csv: source, target, time, amount and reference."""
    rng, start = random.Random(5), datetime(2024, 3, 1)
    rows = [
        (
            *(f"acct-{n}" for n in rng.sample(range(25), 2)),
            str(start + timedelta(minutes=97 * at)),
            f"{rng.randrange(100, 10**6) / 100:.2f}",
            f"ref{at}",
        )
        for at in rng.sample(range(400), 400)
    ]
    lines = ["from,to,time,amount,ref", *map(",".join, rows)]
    (tmp_path / "payments.csv").write_text("\n".join(lines) + "\n")
    return rows

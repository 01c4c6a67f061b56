"""The pages as headless Chromium lays them out, with labels that try to be markup."""

import csv
import json
import os
import re
import shutil
import subprocess
from html import unescape
from itertools import combinations
from pathlib import Path

import pytest

CHROMIUM = shutil.which("chromium") or shutil.which("chromium-browser")
LABELS = [
    "<script>document.title='ran'</script>",
    "<img src=absent.png onerror=document.title='ran'>",
    '"><b>',
    "</title></text></svg><iframe>",
    "&lt;' onmouseover='",
    "שלום",
]
TAGS = """html head meta title style body header h1 h2 p main section table tbody tr th td div svg
rect figure figcaption path g circle text footer details summary span bdi line"""

# The pages forbid scripts, so a page around them does the measuring.
INSPECTOR = """<script>onload = () => {
  const seen = [...document.querySelectorAll("iframe")].map(frame => {
    const page = frame.contentDocument, all = selector => [...page.querySelectorAll(selector)];
    const inside = (a, b) =>
      a.left >= b.left - 1 && a.right <= b.right + 1 &&
      a.top >= b.top - 1 && a.bottom <= b.bottom + 1;
    const box = element => element.getBoundingClientRect();
    return {
      title: page.title,
      tags: [...new Set(all("*").map(element => element.localName))],
      handlers: all("*").flatMap(e => e.getAttributeNames()).filter(name => name.startsWith("on")),
      labels: all(".vertex title").map(title => title.textContent),
      fetched: frame.contentWindow.performance.getEntriesByType("resource").length,
      overflow: page.documentElement.scrollWidth > page.documentElement.clientWidth,
      clipped: all("figure text, figure circle")
        .filter(e => !inside(box(e), box(e.ownerSVGElement))).map(e => e.outerHTML),
      smallest: Math.min(...all("figure > svg").map(svg => box(svg).height)),
      bars: all("rect, .lane line").filter(rect => box(rect).width > 20).length,
    };
  });
  document.querySelector("pre").textContent = JSON.stringify(seen);
}</script><pre></pre>"""


def in_chromium(path, profile):
    options = "headless disable-gpu no-first-run disable-background-networking disable-quic"
    options += " disable-component-update disable-sync allow-file-access-from-files dump-dom"
    command = [CHROMIUM, *(f"--{option}" for option in options.split())]
    command += ["--host-resolver-rules=MAP * ~NOTFOUND", f"--user-data-dir={profile}"]
    command += ["--no-sandbox"] * (os.geteuid() == 0)
    done = subprocess.run([*command, path.as_uri()], capture_output=True, text=True, timeout=120)
    assert done.returncode == 0, done.stderr
    return json.loads(unescape(re.search("<pre>(.*)</pre>", done.stdout)[1]))


@pytest.mark.slow
@pytest.mark.skipif(not CHROMIUM, reason="Chromium is not installed")
def test_every_page(page_of, tmp_path):
    arcs = [*combinations(LABELS, 2), (LABELS[-1], LABELS[0])]
    arcs += [(f"a neighbour with a long name, {n}", LABELS[n % 6]) for n in range(12)]
    with open("g.csv", "w", newline="") as file:
        rows = ((*arc, f"2024-01-01 10:{at:02}", 100 - at) for at, arc in enumerate(arcs))
        csv.writer(file).writerows([("source", "target", "time", "amount"), *rows])
    lines = ["cliques g.csv", "cycles g.csv --length 6 --all", "rings g.csv --length 6"]
    lines += ["cores g.csv", "k-cliques g.csv --size 6", "rings g.csv --length 6 --cases"]
    frames = ""
    for number, line in enumerate(lines):
        page_of(line).path.rename(f"{number}.html")
        frames += "".join(f'<iframe src="{number}.html" width="{w}"></iframe>' for w in (380, 1200))
    Path("all.html").write_text(f'<meta charset="utf-8">{INSPECTOR}{frames}')
    seen = in_chromium(tmp_path / "all.html", tmp_path / "profile")
    assert len(seen) == 2 * len(lines)
    for page in seen:
        assert page["title"].endswith(" in g.csv") and set(page["tags"]) <= set(TAGS.split())
        assert set(LABELS) <= set(page["labels"])
        assert (page["handlers"], page["fetched"]) == ([], 0)
        assert (page["overflow"], page["clipped"]) == (False, [])
        assert page["smallest"] > 100 and page["bars"] > 5

"""The manual is true: its examples run, its links lead somewhere, its reference is current.

A page runs from top to bottom in a folder that holds the demo. A comment above a block makes it a
file (`<!-- file: NAME -->`) or passes over it (`<!-- not run -->`).
"""

import re
import runpy
import shlex

import pytest

import sitelake
from support import ROOT

PAGES = sorted([ROOT / "README.md", *(ROOT / "docs").rglob("*.md")])
BLOCK = re.compile(r"(?:^<!-- ([^\n]*) -->\n)?^```(\w+)\n(.*?)^```$", re.MULTILINE | re.DOTALL)


def blocks(page):
    found = BLOCK.findall(page.read_text("utf-8"))
    return [
        (mark, kind, body) for mark, kind, body in found if mark != "not run" and kind != "text"
    ]


def prose(page):
    return BLOCK.sub("", page.read_text("utf-8"))


def anchors(page):
    headings = re.findall(r"^#+ (.*)$", prose(page), re.MULTILINE)
    return {re.sub(r"[^\w\- ]", "", x.lower()).replace(" ", "-") for x in headings}


@pytest.mark.parametrize("page", [x for x in PAGES if blocks(x)], ids=lambda x: x.stem)
def test_a_page_runs(page, demo_folder, run, monkeypatch):
    monkeypatch.chdir(demo_folder.parent)
    names = {}
    for mark, kind, body in blocks(page):
        if mark.startswith("file: "):
            (demo_folder.parent / mark.removeprefix("file: ")).write_text(body, "utf-8")
        elif kind == "python":
            exec(compile(body, page.name, "exec"), names)
        elif kind == "sql":
            assert len(sitelake.open("demo/lake").sql(body)), body
        else:
            assert kind == "sh", f"a block of {kind} needs a mark"
            for line in body.replace("\\\n", " ").splitlines():
                if words := shlex.split(line, comments=True):
                    assert words[0] == "sitelake"
                    status, _, errors = run(*words[1:])
                    assert status == 0, f"{line}\n{errors}"


def test_links_lead_somewhere():
    links = [(x, link) for x in PAGES for link in re.findall(r"\]\(([^)\s]+)\)", prose(x))]
    assert len(links) > len(PAGES)
    for page, link in links:
        path, _, anchor = link.partition("#")
        target = page.parent / path if path else page
        assert target.exists(), f"{page.name}: {link}"
        assert not anchor or anchor in anchors(target), f"{page.name}: {link}"


def test_the_reference_is_current():
    for file, page in runpy.run_path(ROOT / "docs" / "generate.py")["PAGES"].items():
        assert (ROOT / "docs" / file).read_text("utf-8") == page(), "run docs/generate.py"

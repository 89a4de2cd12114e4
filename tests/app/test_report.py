"""The report in a real browser."""

import csv
import shutil

import pytest

import sitelake
from support import nied, write

HOSTILE = "</script><img src=x onerror=alert(1)> @@DATA@@ $& \"'"


@pytest.fixture(scope="module")
def browser():
    from playwright.sync_api import sync_playwright

    if not (chromium := shutil.which("chromium")):
        pytest.skip("chromium is not on the PATH")
    quiet = [
        "--disable-background-networking",
        "--disable-component-update",
        "--disable-sync",
        "--disable-quic",
    ]
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=chromium, args=quiet)


@pytest.fixture
def visit(browser):
    """Opens a report. Afterwards the page must have had no error and made no request."""
    page, trouble = browser.new_page(), []
    page.on("console", lambda message: trouble.append(message.text))
    page.on("pageerror", trouble.append)
    page.on("dialog", lambda dialog: (trouble.append(dialog.message), dialog.dismiss()))

    def visit(path):
        page.on(
            "request",
            lambda x: x.url.startswith((path.as_uri(), "data:", "blob:")) or trouble.append(x.url),
        )
        page.goto(path.as_uri())
        return page

    yield visit
    page.close()
    assert trouble == []


def open_section(page, name):
    page.click(f"nav >> text='{name}'")
    page.wait_for_selector(f"h2 >> text='{name}'")


def downloaded(page, block):
    with page.expect_download() as download:
        block.locator(".download").click()
    return list(csv.DictReader(download.value.path().read_text("utf-8-sig").splitlines()))


def test_every_section_draws_and_its_sql_runs(visit, demo):
    page = visit(demo.lake.path.parent / "report.html")
    names = page.locator("nav a").all_inner_texts()
    assert names == [
        "Overview",
        "Stations",
        "PSR",
        "Q and sources",
        "Kappa",
        "H/V",
        "Methods",
        "Boreholes",
        "Arrays",
        "Vs30",
        "Maps",
        "Response spectra",
        "Flatfile",
        "Residual terms",
    ]
    for name in names:
        open_section(page, name)
        assert "NaN" not in page.inner_html("main").split("base64")[0]
        statements = page.locator("pre.sql").all_text_contents()
        assert len(statements) == page.locator(".block").count() > 0
        assert all(len(demo.lake.sql(sql)) for sql in statements)
    assert page.evaluate("document.querySelector('img').naturalWidth") > 500


def test_searching_hovering_and_toggling(visit, demo):
    page = visit(demo.lake.path.parent / "report.html")
    page.fill("#search", "h03")
    page.press("#search", "Enter")
    page.wait_for_selector("h2 >> text=SYNH03")
    chart = page.locator(".chart").first
    thin = chart.locator(".legend").inner_text().count("one event")
    assert chart.locator(".series").count() == 6 + thin
    chart.locator(".legend >> text=/bedrock_fmax over [^,]*$/").click()
    assert chart.locator(".series").count() == 5 + thin

    point = chart.locator(".series path").last.evaluate(
        """(path) => {
            const on = path.getPointAtLength(path.getTotalLength() / 3);
            const {x, y} = on.matrixTransform(path.getScreenCTM());
            return {x, y};
        }"""
    )
    page.mouse.move(point["x"], point["y"])
    assert "Frequency (Hz): " in page.inner_text("#tip")
    chart.locator("summary").click()
    assert '"reference":"SYN001"' in chart.inner_text()
    assert "lowland" in page.inner_text("main")


def test_sorting_filtering_downloading_and_printing(visit, demo):
    page = visit(demo.lake.path.parent / "report.html")
    open_section(page, "Stations")
    block = page.locator(".table")
    for _ in range(2):
        block.locator("th >> text=sediment_m").click()
    assert block.locator("tbody td").first.inner_text() == "SYN006"
    block.locator("input").fill("mountain")
    assert [row["station_id"] for row in downloaded(page, block)] == ["SYN001", "SYN007"]
    page.evaluate("dispatchEvent(new Event('beforeprint'))")
    assert page.locator("section").count() == 14 + 17


def test_users_text_stays_text(visit, tmp_path):
    lake = sitelake.open(tmp_path / "lake")
    quoted = HOSTILE.replace('"', '""')
    table = f'station,lat,lon,name,note\nSYN001,36.6,140.4,"{quoted}",=SUM(A1)\n'
    lake.ingest(write(tmp_path / "in", nied() | {"s.csv": table, "<b>junk": "?"}))
    page = visit(lake.report(tmp_path / "r.html", title=HOSTILE))
    assert page.inner_text("h1") == HOSTILE
    assert "<b>junk" in page.inner_text("main")
    open_section(page, "Stations")
    assert HOSTILE in page.inner_text("main")
    row = downloaded(page, page.locator(".table"))[0]
    assert (row["name"], row["note"]) == (HOSTILE, "'=SUM(A1)")

"""The report in a real browser."""

import re

import numpy as np
import pytest

import sitelake
from pages import HOSTILE, downloaded, point_at_curve
from sitelake.analytics.methods import METHODS
from sitelake.lake.snapshot import Snapshot
from sitelake.queries import library
from sitelake.report.coast import coast, unwrapped
from sitelake.synthetic.world import make_world
from support import nied, write


@pytest.fixture
def page(visit, demo):
    return visit((demo.lake.path.parent / "report.html").as_uri() + "#")


def open_section(page, name):
    page.click(f"nav >> text='{name}'")
    page.wait_for_selector(f"h2 >> text='{name}'")


def test_it_opens_with_what_was_planted_and_a_map_that_leads_to_stations(page):
    found, f = page.inner_text(".findings"), np.geomspace(0.2, 20, 500)
    named = re.findall(r"(SYN\w+) \(([\d.]+) times at ([\d.]+)\sHz", found)
    assert len(named) == 3
    for station, height, frequency_hz in named:
        planted = make_world().site(station).amplification(f)
        assert float(height) == pytest.approx(planted.max(), rel=0.3)
        assert np.interp(float(frequency_hz), f, planted) > 0.8 * planted.max()
    assert "within a factor of 2" in found and "H/V of noise has a clear peak" in found
    assert "kappa_unphysical, 1 warning at SYN005" in page.inner_text(".doubts")

    page.select_option(".places select", "Station table: sediment_m")
    assert page.locator(".ramp span").all_inner_texts() == ["0", "90", "180"]
    open_section(page, "Kappa")
    page.go_back()
    page.locator("path.station").last.hover()
    assert page.inner_text(".leaflet-tooltip") == "SYNH08: 40"
    page.locator("path.station").last.click()
    page.wait_for_selector("h2 >> text=SYNH08")


def test_printing_draws_every_section_and_its_sql_runs(page, demo):
    page.evaluate("dispatchEvent(new Event('beforeprint'))")
    drawn = "[...document.querySelectorAll('.plot')].map((x) => x.querySelectorAll('.trace path').length)"
    assert min(page.evaluate(drawn)) > 0
    sections = {x.section for x in METHODS.values() if x.report}
    assert set(page.locator("h2").all_inner_texts()) > {*sections, "Each station", "Data"}
    assert "NaN" not in page.inner_text("main")
    assert page.evaluate("document.querySelector('.image img').naturalWidth") > 500
    statements = page.locator("pre.sql").all_text_contents()
    assert len(statements) == page.locator(".block").count() - 2
    page.evaluate("dispatchEvent(new Event('afterprint'))")
    assert page.locator("section").count() == 1
    with library.database(Snapshot.latest(demo.lake.path)) as database:
        assert all(len(database.run(sql)) for sql in statements)


def test_searching_hovering_toggling_sorting_and_downloading(page):
    page.fill("#search", "h03")
    page.press("#search", "Enter")
    page.wait_for_selector("h2 >> text=SYNH03")
    chart = page.locator(".chart").first
    point_at_curve(page, chart, "H/V earthquake")
    assert "Frequency (Hz): " in chart.locator(".hovertext").text_content()
    n_traces = chart.locator(".scatterlayer .trace").count()
    chart.locator(".legend >> text='ssr over SYN001'").click()
    assert chart.locator(".scatterlayer .trace").count() == n_traces - 2  # with its band
    chart.locator("summary").click()
    assert '"reference":"SYN001"' in chart.inner_text()
    page.keyboard.press("ArrowRight")
    page.wait_for_selector("h2 >> text=SYNH08")

    open_section(page, "Stations")
    block = page.locator(".table")
    for _ in range(2):
        block.locator("th >> text=sediment_m").click()
    assert block.locator("tbody td").first.inner_text() == "SYN006"
    block.locator("input").fill("mountain")
    rows = downloaded(page, block.locator(".download"))
    assert [row["station_id"] for row in rows] == ["SYN001", "SYN007"]


def test_users_text_stays_text(visit, tmp_path):
    lake = sitelake.open(tmp_path / "lake")
    quoted = HOSTILE.replace('"', '""')
    table = f'station,lat,lon,name,note\nSYN001,36.6,140.4,"{quoted}",=SUM(A1)\n'
    lake.ingest(write(tmp_path / "in", nied() | {"s.csv": table, "<b>junk": "?"}))
    page = visit(lake.report(tmp_path / "r.html", title=HOSTILE).as_uri())
    assert page.inner_text("h1") == HOSTILE
    assert "1 input could not be used" in page.inner_text(".doubts")
    open_section(page, "Data")
    assert "<b>junk" in page.inner_text("main")
    open_section(page, "Stations")
    assert HOSTILE in page.inner_text("main")
    row = downloaded(page, page.locator(".download"))[0]
    assert (row["name"], row["note"]) == (HOSTILE, "'=SUM(A1)")


def test_a_map_across_the_date_line_is_in_one_piece_with_its_islands():
    east = unwrapped(np.array([177.5, 178.4, -179.9]))
    assert east.tolist() == pytest.approx([177.5, 178.4, 180.1])
    points = np.vstack(coast(east.min(), east.max(), -18, -16)["land"])
    assert (points[:, 1] < 178).any() and (points[:, 1] > 181).any()

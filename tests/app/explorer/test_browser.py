"""The explorer in a real browser."""

import numpy as np
import polars as pl
import pytest

from pages import HOSTILE, downloaded, point_at_curve
from sitelake.explorer import views
from sitelake.lake.snapshot import Snapshot
from sitelake.report.sections import Pages

CURVE = (
    "SELECT amplification FROM site_amplification WHERE station_id = 'SYN002' ORDER BY frequency_hz"
)


def settled(page, selector):
    page.locator(selector).first.wait_for()
    page.wait_for_selector("body[aria-busy=false] main:not([inert])")


def drawn_curve(page):
    settled(page, ".chart .drawn")
    return page.evaluate("document.querySelector('.chart .drawn').data.at(-1).y")


def test_from_a_curve_to_its_records_and_back_with_a_pick_moved_and_one_excluded(
    visit, small, address
):
    page = visit(address + "#station=SYN002")
    before = drawn_curve(page)
    page.mouse.click(*point_at_curve(page, page.locator(".chart").first, "ssr"))
    settled(page, ".behind tbody tr")
    assert page.locator(".behind tbody tr").count() == 4
    page.locator(".behind tbody a").first.click()
    settled(page, ".waveforms .drawn")
    record = page.inner_text("h2")
    pick = (
        f"SELECT epoch(s_time - start_time), pick_source FROM records WHERE record_id = '{record}'"
    )
    was = small.sql(pick).row(0)

    box, frame = (page.locator(x).bounding_box() for x in (".pick.S", ".overlay"))
    first, last = page.evaluate("document.querySelector('.waveforms .plot').layout.xaxis.range")
    page.mouse.move(box["x"] + 4, box["y"] + 50)
    page.mouse.down()
    page.mouse.move(box["x"] + 4 + 3 * frame["width"] / (last - first), box["y"] + 90, steps=2)
    page.mouse.up()
    settled(page, "text=moved by hand")
    assert small.sql(pick).row(0) == (pytest.approx(was[0] + 3, abs=0.05), "user")
    assert page.inner_text("#stale span") == "Stale: ssr"

    page.keyboard.press("ArrowRight" if page.locator("[rel=next]").count() else "ArrowLeft")
    settled(page, f"h2:not(:text-is('{record}'))")
    other = page.inner_text("h2")
    page.keyboard.press("x")
    page.keyboard.insert_text(HOSTILE)
    page.keyboard.press("Enter")
    settled(page, ".record.excluded")
    assert small.sql("SELECT record_id, reason FROM exclusions").rows() == [(other, HOSTILE)]

    page.click(".facts >> text=SYN002")
    settled(page, "h2:text-is('SYN002')")
    assert drawn_curve(page) == before
    page.click("text=Run again")
    settled(page, "text=Ran again: ssr.")
    after = drawn_curve(page)
    assert after != before and page.is_hidden("#stale")
    assert after == pytest.approx(small.sql(CURVE).to_series().to_list(), rel=1e-3)

    page.click("nav >> text=Edits")
    settled(page, "h2:text-is('Edits')")
    assert HOSTILE in page.inner_text("main")
    assert [x["kind"] for x in downloaded(page, page.locator("text=Download all"))] == [
        "S",
        "exclusion",
    ]
    page.locator("main >> text='Undo'").first.click()
    settled(page, "text=1 edit,")
    assert small.sql(pick).row(0) == was


def test_rejecting_a_window_zooming_and_undoing(visit, small, address):
    noise = small.sql("SELECT record_id FROM records WHERE event_id IS NULL").item()
    page = visit(f"{address}#record={noise}")
    mean = "document.querySelector('.chart .drawn').data.at(-2).y.slice(150)"
    settled(page, ".chart .drawn")
    before = np.mean(page.evaluate(mean))

    frame = page.locator(".overlay").bounding_box()
    page.mouse.move(frame["x"] + 0.44 * frame["width"], frame["y"] + 60)
    page.mouse.down()
    page.mouse.move(frame["x"] + 0.50 * frame["width"], frame["y"] + 60, steps=2)
    page.mouse.up()
    page.wait_for_function("() => document.querySelector('.waveforms .plot').data[0].x[0] > 100")
    t, y = page.evaluate(
        "['x', 'y'].map((k) => document.querySelector('.waveforms .plot').data[0][k])"
    )
    samples = small.record(noise, raw=True)[0].data
    assert y == samples[round(t[0] * 100) : round(t[-1] * 100) + 1].tolist()

    page.click("[title='Window 3']")
    settled(page, ".span.rejected")
    settled(page, ".chart .drawn")
    assert before / np.mean(page.evaluate(mean)) == pytest.approx(3 ** (1 / 5), rel=0.02)
    struck = "SELECT window_index FROM hvsr_windows() WHERE rejected_by = 'user'"
    assert small.sql(struck).rows() == [(2,)]
    page.keyboard.press("u")
    settled(page, "text=Undone.")
    assert small.sql("FROM edits").is_empty()

    small.reject_windows(
        small.sql("FROM records WHERE event_id IS NULL")[0, "record_id"], (130, 135)
    )
    page.reload()
    settled(page, ".span.rejected")
    page.click("[title='Window 3']")
    settled(page, "text=is back.")
    page.keyboard.press("u")
    settled(page, "text=Undone.")
    assert small.sql("SELECT epoch(until - time) FROM edits").rows() == [(5,)]


def test_the_review_puts_the_gravest_first_and_remembers(visit, small, small_folder, address):
    rows = {"match": ["*SYN002*", "nothing"], "gain": [1e-5, 2]}
    small.ingest(overrides=pl.DataFrame(rows))
    page = visit(address + "#review=")
    settled(page, ".codes")
    listed = page.locator(".codes a").all_inner_texts()
    assert listed[0].split() == ["implausible_pga", "4"] and "override_unused" in listed[-1]
    page.keyboard.press("ArrowRight")
    settled(page, "text=1 of 4 in")
    page.keyboard.press("a")
    settled(page, "text=1 of 3 in")
    small.ingest(small_folder / "quakes", overrides=pl.DataFrame(rows | {"gain": [1e-6, 2]}))
    page.click("nav >> text=Review")
    settled(page, ".codes")
    assert page.locator(".warnings li").count() == 3
    states = "SELECT state FROM reviewed_warnings WHERE code = 'implausible_pga' ORDER BY record_id"
    assert small.sql(states)["state"].to_list() == ["accepted", "open", "open", "open"]


def test_the_console_and_a_page_without_its_token(visit, address):
    page = visit(address + "#station=SYN002")
    page.locator("summary").first.click()
    page.locator("text=Open in the console").first.click()
    settled(page, ".console .drawn")
    assert page.inner_text(".legend") == "ssr over SYN001"

    def run(sql, expected):
        page.fill("textarea", sql)
        page.press("textarea", "Control+Enter")
        settled(page, expected)

    text = "<a href=x>" + HOSTILE
    run(
        f"SELECT range AS a, 2 * a AS b, $x${text}$x$ AS station_id FROM range(3)",
        "text=3 rows, in",
    )
    page.locator(".console select").nth(2).select_option("station_id")
    page.wait_for_selector(".console .drawn")
    point = page.locator(".point").nth(1)
    point.hover(force=True)
    assert page.locator(".hovertext").text_content().count(text) == 2
    assert downloaded(page, page.locator(".download"))[2] == {
        "a": "2",
        "b": "4",
        "station_id": text,
    }
    run("DROP VIEW records", "pre.failed:has-text('only reads')")
    run("FROM read_text('pyproject.toml')", "pre.failed:has-text('only the lake')")
    page.click(".reference >> text=site_peaks")
    settled(page, ".answer >> text=SYN002")

    page.goto(address.partition("?")[0])
    assert "with its token" in page.inner_text(".failed") and "SYN" not in page.inner_text("body")


@pytest.mark.parametrize(
    ("result", "curve"),
    [
        ("ssr", "ssr"),
        ("inversion", "inversion"),
        ("hvsr_earthquake", "H/V earthquake"),
        ("hvsr_noise", "H/V noise"),
    ],
)
def test_the_records_behind_a_curve_average_to_it(demo, result, curve):
    with Pages(Snapshot.latest(demo.lake.path)) as pages:
        strands = pl.DataFrame(views.behind(pages, "SYNH03", result, None)["strands"])
        shown = pages.shown.rows("station_curves", station="SYNH03")
    shown = shown.filter(pl.col("series").str.starts_with(curve)).sort("x")
    mean = strands.explode("x", "y").group_by("x").agg(pl.col("y").log().mean().exp()).sort("x")
    assert len(strands) >= 20
    assert mean["y"].to_list() == pytest.approx(shown["y"].to_list(), rel=2e-3)


def test_a_runs_filters_hold_for_the_records_behind_it(small):
    least = small.sql("SELECT min(magnitude) FROM events").item()
    named = small.ssr(reference="SYN001", where=f"magnitude > {least}", name="large")
    with Pages(Snapshot.latest(small.path)) as pages:
        strands = views.behind(pages, "SYN002", "large", None)["strands"]
    assert len(strands) == named.table["n_events"].max() < 4

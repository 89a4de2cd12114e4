"""Using the report and the explorer as a person would."""

import csv

HOSTILE = "</script><img src=x onerror=alert(1)> @@DATA@@ $& %{x} \"'"
_POINT = """(plot, [name, share]) => {
    plot.scrollIntoView({block: "center"});
    const lines = [...plot.querySelectorAll(".scatterlayer .trace")];
    const own = lines.find((x) => x.__data__[0].trace.hovertemplate?.startsWith(name));
    const path = own.querySelector(".js-line");
    const {x, y} = path.getPointAtLength(path.getTotalLength() * share).matrixTransform(path.getScreenCTM());
    return [x, y];
}"""


def point_at_curve(page, block, name, share=0.5):
    block.locator(".drawn").wait_for()
    place = block.locator(".drawn").evaluate(_POINT, [name, share])
    page.mouse.move(*place)
    block.locator(".hovertext").wait_for()
    return place


def downloaded(page, button):
    with page.expect_download() as download:
        button.click()
    return list(csv.DictReader(download.value.path().read_text("utf-8-sig").splitlines()))

"""Text comes out as it went in, in tables and in figures."""

import csv
import io
import warnings

import matplotlib
import polars as pl
import pytest

from sitelake.analytics import figures
from sitelake.analytics.comparison.figures import flat_sites
from sitelake.cli.common import emit
from sitelake.etl.readers.tables.table import split_rows

WRITTEN = {
    "=1+1": "'=1+1",
    "+A1": "'+A1",
    "-2 m, roughly": "'-2 m, roughly",
    "@pier": "'@pier",
    '="x"': '\'="x"',
    "=O'Hara's": "'=O'Hara's",
    "='x\"&A1": "'='x\"&A1",
    "-3": "-3",
    "+1.5e-3": "+1.5e-3",
    "a=b": "a=b",
    "東京": "東京",
}


def test_csv_holds_no_formula_and_reads_back_unaltered(tmp_path):
    frame = pl.DataFrame({"=name": list(WRITTEN)}).with_columns(
        kind=pl.col("=name").cast(pl.Categorical), x=-2.5
    )
    emit(frame, "table", tmp_path / "x.csv")
    text = (tmp_path / "x.csv").read_text("utf-8")
    assert list(csv.reader(io.StringIO(text))) == [
        ["'=name", "kind", "x"],
        *([x, x, "-2.5"] for x in WRITTEN.values()),
    ]
    assert [line.cells for line in split_rows(text, ",")] == [
        frame.columns,
        *([x, x, "-2.5"] for x in WRITTEN),
    ]


@pytest.mark.parametrize("suffix", figures.SUFFIXES)
def test_japanese_has_glyphs_whenever_the_figure_is_saved(tmp_path, suffix):
    rows = pl.DataFrame(
        {"method": "地盤", "station_id": ["大崎市古川", "つくば"], "flatness_log10": [0.1, 0.2]}
    ).with_row_index("rank", 1)
    band, before = {"low_hz": 1, "high_hz": 5}, dict(matplotlib.rcParams)
    with warnings.catch_warnings():
        warnings.filterwarnings("error", "Glyph")
        figures.draw(flat_sites, tmp_path / f"now{suffix}", rows, band)
        figure = figures.draw(flat_sites, None, rows, band)
        figure.savefig(tmp_path / f"later{suffix}")
        assert figure._repr_png_().startswith(b"\x89PNG")
    assert dict(matplotlib.rcParams) == before
    if suffix != ".png":
        assert all(b"IPAexGothic" in x.read_bytes() for x in tmp_path.iterdir())

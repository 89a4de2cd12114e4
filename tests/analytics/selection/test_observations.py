"""The matrix that is read from the files, against the one that the macro `observations` fills."""

import numpy as np
import polars as pl
import pytest
from polars.testing import assert_frame_equal

import sitelake
from buckets import opened, upload
from networks import REFERENCE
from sitelake.analytics.network.checks import Network
from sitelake.analytics.psr import analysis as psr
from sitelake.analytics.selection import spectra
from sitelake.analytics.selection.observations import Observations
from sitelake.lake import memory
from sitelake.lake.draft import Draft
from sitelake.lake.snapshot import Snapshot
from sitelake.lake.writer import writing


@pytest.fixture
def ragged(trapped):
    """In three files of shuffled rows, with every kind of value that is not to be used."""
    _, lake = trapped("outliers")
    with writing(lake.path, "test", {}) as writer:
        rows = writer.snapshot.read("spectra").sample(fraction=0.99, shuffle=True, seed=0)
        lot = pl.lit(np.random.default_rng(0).integers(0, 150, len(rows)))
        spoilt = [
            *(("amp_h", x) for x in (None, 0)),
            *((name, x) for name in ("usable", "usable_ud", "in_band") for x in (None, False)),
            ("amp_ud", None),
            ("snr_h", None),
        ]
        for i, (name, value) in enumerate(spoilt):
            rows = rows.with_columns(pl.when(lot == i).then(value).otherwise(name).alias(name))
        silent = pl.col("record_id") == rows["record_id"].max()
        rows = rows.with_columns(pl.col("usable", "usable_ud") & ~silent)
        files = [
            writer.staging.write("spectra", x, "s-wave") for x in rows.iter_slices(len(rows) // 3)
        ]
        writer.commit(files, drop=writer.snapshot.manifest.files_of("spectra"))
    return lake


@pytest.mark.parametrize(
    ("method", "options", "block"),
    [
        ("invert", {"weights": "snr", "min_distance_km": 30}, None),
        ("ssr", {"reference": REFERENCE, "component": "ud"}, 100_000),
        ("psr", {"recipe": "s-wave"}, None),
    ],
)
def test_the_files_give_what_the_macro_gives(ragged, method, options, block, monkeypatch):
    seen, make = [], Observations.__init__
    monkeypatch.setattr(
        Observations, "__init__", lambda *a, **k: seen.append(a[0]) or make(*a, **k)
    )
    by_macro = getattr(ragged, method)(**options)
    monkeypatch.setattr(spectra, "LEAST_ROWS_READ_WHOLE", 0)
    if block:
        monkeypatch.setattr(memory.Budget, "block", block)
    by_files = getattr(ragged, method)(**options)

    assert [x.from_files for x in seen] == [False, True]
    np.testing.assert_allclose(*(list(x.log_amp) for x in seen), rtol=2e-7)
    assert by_files.notes == by_macro.notes
    assert any("No usable spectrum in 1 record" in x for x in by_files.notes)
    assert by_files.warnings["message"].equals(by_macro.warnings["message"])
    for table in by_macro._table_names():
        assert_frame_equal(getattr(by_files, table), getattr(by_macro, table), abs_tol=1e-6)


def test_a_hinged_path_is_taken_out_of_what_the_files_gave(trapped, monkeypatch):
    _, lake = trapped("moho")
    assert lake.invert(attenuation="curve").q_fit["hinge_1_km"].item()
    by_macro = lake.psr(recipe="s-wave", path="inversion")
    monkeypatch.setattr(spectra, "LEAST_ROWS_READ_WHOLE", 0)
    monkeypatch.setattr(psr, "MOST_RATIOS_IN_SQL", 0)
    assert_frame_equal(lake.psr(recipe="s-wave", path="inversion").pairs, by_macro.pairs)


def test_the_files_are_read_from_a_bucket(trapped, s3, monkeypatch):
    _, lake = trapped()
    monkeypatch.setattr(spectra, "LEAST_ROWS_READ_WHOLE", 0)
    far = opened(upload(lake.path, f"{s3.bucket()}/lake"))
    assert_frame_equal(far.invert().residuals, lake.invert().residuals)


@pytest.mark.folder
def test_a_damaged_file_is_named(trapped, monkeypatch):
    _, lake = trapped()
    monkeypatch.setattr(spectra, "LEAST_ROWS_READ_WHOLE", 0)
    snapshot = Snapshot.latest(lake.path)
    [path] = snapshot.paths(snapshot.manifest.files_of("spectra"))
    path.write_bytes(path.read_bytes()[:-100])
    with pytest.raises(sitelake.QueryError, match=rf"(?s){path.name}.*sitelake verify"):
        lake.invert()


@pytest.mark.parametrize("culprit", [(Network, "flatness"), (Draft, "_with_run_id")])
def test_a_failure_in_or_beside_a_table_written_ahead_stores_nothing(trapped, culprit, monkeypatch):
    _, lake = trapped()
    before, sound = Snapshot.latest(lake.path).manifest, getattr(*culprit)

    def failing(self, first, *others):
        if first in (None, "residuals"):
            raise OSError("no space left")
        return sound(self, first, *others)

    monkeypatch.setattr(*culprit, failing)
    with pytest.raises(OSError, match="no space left"):
        lake.invert()
    assert Snapshot.latest(lake.path).manifest == before

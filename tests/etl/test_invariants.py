"""The order of files and the size of batches change no result."""

import tempfile
from pathlib import Path

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from polars.testing import assert_frame_equal

import sitelake
from sitelake.etl.records import update as records
from sitelake.etl.sources import reading as intake
from sitelake.etl.sources import update as sources
from sitelake.etl.spectra import amplitudes as spectra_task
from support import contents, nied, one_record, write

SPECTRA = "FROM spectra ORDER BY record_id, frequency_hz"


@pytest.fixture(scope="module")
def plain(tmp_path_factory):
    folder = tmp_path_factory.mktemp("plain")
    write(one_record(folder / "in"), nied(n_events=2, n_sites=3))
    lake = sitelake.open(folder / "lake")
    lake.ingest(folder / "in")
    lake.spectra()
    return sorted((folder / "in").iterdir()), contents(lake), lake.sql(SPECTRA)


@settings(derandomize=True, max_examples=4, deadline=None, database=None)
@given(random=st.randoms(use_true_random=True), size=st.sampled_from([1e4, 1e5, 1e6]))
def test_any_order_and_batch_size(plain, random, size):
    files, tables, spectra = plain
    files = random.sample(files, len(files))
    with tempfile.TemporaryDirectory() as folder, pytest.MonkeyPatch.context() as patch:
        patch.setattr(sources, "BATCH_BYTES", 10 * size)
        patch.setattr(intake, "SAMPLES_PER_FILE", size)
        patch.setattr(records, "BATCH_SAMPLES", size / 10)
        patch.setattr(spectra_task, "SAMPLES_AT_ONCE", size / 10)
        lake = sitelake.open(Path(folder))
        for i in range(3):
            lake.ingest(files[i::3])
            lake.spectra()
        assert contents(lake) == tables
        assert_frame_equal(lake.sql(SPECTRA), spectra, abs_tol=0)

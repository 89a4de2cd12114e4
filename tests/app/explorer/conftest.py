import shutil

import numpy as np
import pytest

import sitelake
from sitelake.explorer import serving
from support import nied, save, write


@pytest.fixture(scope="session")
def small_folder(tmp_path_factory):
    """Four earthquakes at two stations, and five minutes of noise whose third minute is loud."""
    folder = tmp_path_factory.mktemp("small")
    noise = np.random.default_rng(0).normal(0, 1000, (3, 30_000))
    noise[:2, 12_000:18_000] *= 3
    save(folder / "noise" / "a.mseed", noise.astype(np.int32))
    lake = sitelake.open(folder / "lake", progress=False)
    lake.ingest(write(folder / "quakes", nied(n_events=4)))
    lake.ingest(folder / "noise", noise=True)
    lake.ssr(reference="SYN001", q=(114, 0.92))
    lake.hvsr(source="noise")
    return folder


@pytest.fixture
def small(small_folder, tmp_path):
    """A private copy, at a path that SQL and globs could misread."""
    copy = shutil.copytree(small_folder / "lake", tmp_path / "it's [1]")
    return sitelake.open(copy, progress=False)


@pytest.fixture
def address(small):
    with serving(small) as address:
        yield address

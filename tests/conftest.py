import shutil

import pytest

import sitelake
from sitelake.synthetic.archive import write_archive
from sitelake.synthetic.world import make_world
from support import real


@pytest.fixture
def lake(tmp_path):
    """A lake that does not exist yet."""
    return sitelake.open(tmp_path / "lake", progress=False)


@pytest.fixture
def inbox(tmp_path):
    (tmp_path / "in").mkdir()
    return tmp_path / "in"


@pytest.fixture(scope="session")
def world():
    return make_world(seed=7, n_events=40)


@pytest.fixture(scope="session")
def planted_folder(world, tmp_path_factory):
    folder = tmp_path_factory.mktemp("planted")
    write_archive(world, folder / "archive")
    lake = sitelake.open(folder / "lake", progress=False)
    lake.ingest(folder / "archive", strict=True)
    lake.spectra("s-wave")
    lake.spectra("whole-record")
    return folder


@pytest.fixture
def planted(planted_folder, tmp_path):
    """A private copy of the simulated world's lake, with its spectra."""
    return sitelake.open(
        shutil.copytree(planted_folder / "lake", tmp_path / "planted"), progress=False
    )


@pytest.fixture(scope="session")
def ridgecrest(tmp_path_factory):
    lake = sitelake.open(tmp_path_factory.mktemp("ridgecrest"), progress=False)
    lake.ingest(real("ridgecrest"))
    return lake

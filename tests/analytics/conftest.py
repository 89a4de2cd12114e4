import pytest

import sitelake
from networks import Network
from sitelake.synthetic.archive import write_archive
from sitelake.synthetic.world import make_world


@pytest.fixture(scope="session")
def patchy_world():
    return make_world(seed=7, n_events=100, missing=0.4)


@pytest.fixture(scope="session")
def patchy(patchy_world, tmp_path_factory):
    folder = tmp_path_factory.mktemp("patchy")
    write_archive(patchy_world, folder / "archive")
    lake = sitelake.open(folder / "lake", progress=False)
    lake.ingest(folder / "archive")
    return lake


@pytest.fixture(scope="session")
def patchy_inversion(patchy):
    return patchy.invert(reference="SYN001")


@pytest.fixture
def trapped(tmp_path):
    """Gives a planted network, and a lake of its spectra."""

    def make(trap="", seed=1, **changes):
        network = Network(seed, trap, **changes)
        return network, network.spectra_lake(tmp_path / f"{trap}{seed}{len(changes)}")

    return make

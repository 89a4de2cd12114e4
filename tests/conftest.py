import math
import os
import shutil

import pytest

import sitelake
from sitelake.etl.kernels import Kernel
from sitelake.synthetic.archive import write_archive
from sitelake.synthetic.world import make_world
from support import real

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")  # for the workers, which have a core each
Kernel.patience_s = math.inf  # Only the kernels' own tests wait for them to compile.


@pytest.fixture
def lake(tmp_path):
    """A lake that does not exist yet."""
    return sitelake.open(tmp_path / "lake", progress=False)


@pytest.fixture(scope="session")
def _s3_server():
    import buckets

    yield (server := buckets.Server())
    server.close()


@pytest.fixture
def s3(_s3_server, tmp_path, monkeypatch):
    """An S3 server on loopback, which this test's clients are pointed at, with a cache of their own."""
    for name in [x for x in os.environ if x.startswith("AWS_")]:
        monkeypatch.delenv(name)
    for name, value in _s3_server.environment(tmp_path / "cache").items():
        monkeypatch.setenv(name, value)
    monkeypatch.setattr("sitelake.lake.buckets.client.FIRST_PAUSE_S", 0.001)
    monkeypatch.setattr("sitelake.lake.buckets.client.RETRIES", 3)
    _s3_server.seen.clear()
    return _s3_server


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
def demo(tmp_path_factory):
    """The demo's outcome. Its folder is shared, so copy it before writing there."""
    return sitelake.demo(tmp_path_factory.mktemp("demo"))


@pytest.fixture
def demo_folder(demo, tmp_path):
    """A copy of the demo's lake and study, with its inputs linked."""
    folder = shutil.copytree(
        demo.lake.path.parent,
        tmp_path / "demo",
        ignore=shutil.ignore_patterns("archive", "microtremor"),
    )
    for name in ("archive", "microtremor"):
        (folder / name).symlink_to(demo.lake.path.parent / name)
    return folder


@pytest.fixture(scope="session")
def ridgecrest(tmp_path_factory):
    lake = sitelake.open(tmp_path_factory.mktemp("ridgecrest"), progress=False)
    lake.ingest(real("ridgecrest"))
    return lake

"""The lake's tests run on a folder and in a bucket, but for those marked as being about a folder."""

import pytest

import sitelake


def pytest_generate_tests(metafunc):
    if "place" in metafunc.fixturenames:
        stores = (
            ["folder"] if metafunc.definition.get_closest_marker("folder") else ["folder", "bucket"]
        )
        metafunc.parametrize("place", stores, indirect=True)


@pytest.fixture
def place(request):
    """Gives the lake that a folder, which need not exist, is in this store."""

    def placed(folder):
        if request.param == "bucket":
            from buckets import upload

            folder = upload(folder, f"{request.getfixturevalue('s3').bucket()}/team/{folder.name}")
        return sitelake.open(folder, progress=False)

    return placed


@pytest.fixture
def lake(lake, place):
    return place(lake.path)


@pytest.fixture
def planted(planted, place):
    return place(planted.path)

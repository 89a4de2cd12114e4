import gzip
import os

import pytest

from sitelake.etl.readers import archives
from sitelake.synthetic.archive import tar_of
from support import nied, write


def reason(lake, inbox):
    return lake.ingest(write(inbox, nied(n_sites=1))).rejects["reason"].item()


def test_a_huge_file_is_refused_unread(lake, inbox):
    with (inbox / "huge").open("wb") as file:
        file.truncate(archives.MOST_FILE_BYTES + 1)
    assert reason(lake, inbox) == "larger than 2 GiB; split it by day"


def test_endless_nesting_is_refused(lake, inbox):
    data = b"x"
    for _ in range(archives.MOST_NESTING + 1):
        data = gzip.compress(data)
    assert "nested more than 8 deep" in reason(lake, write(inbox, {"deep": data}))


def test_an_archive_that_expands_without_measure_is_refused(lake, inbox):
    bomb = gzip.compress(gzip.compress(bytes(1 << 22)) * 250)
    assert "expands over 2,000-fold" in reason(lake, write(inbox, {"bomb.gz": bomb}))


def test_members_never_reach_the_disk_and_names_stay_data(lake, inbox, tmp_path):
    code = "a'; DROP--/../x"
    files = {k: x.replace(b"SYN001", code.encode()) for k, x in nied().items()}
    names = ("../../out", str(tmp_path / "absolute"), "x'y\"z!", "a", "b", "c")
    lake.ingest(
        write(inbox, {"it's.tar": tar_of(dict(zip(names, files.values(), strict=True)))}),
        strict=True,
    )
    assert set(lake.ssr(reference=code).table["station_id"]) == {code, "SYN002"}
    assert {path.parent for path in lake.hvsr().to_geopsy(tmp_path / "hv")} == {tmp_path / "hv"}
    assert sorted(path.name for path in tmp_path.iterdir()) == ["hv", "in", "lake"]


@pytest.mark.skipif(os.uname().sysname != "Linux", reason="only Linux allows such a name")
def test_a_file_named_in_shift_jis(lake, inbox):
    name = os.fsdecode("地震".encode("cp932"))
    write(inbox, {f"{name}/{key}": data for key, data in nied(n_sites=1).items()})
    assert [lake.ingest(inbox, strict=True).unchanged for _ in range(2)] == [0, 3]

"""A result is stale when what it was built on changes, and only then."""

import shutil

import numpy as np
import pytest

import sitelake
from support import save, write


def stale(lake):
    return set(lake.sql("SELECT method FROM results WHERE stale")["method"])


def test_a_result_built_on_one_that_is_run_again(planted, caplog):
    planted.ssr(reference="SYN001")
    psr = planted.psr(site_terms="ssr", permutations=0)
    planted.ssr(reference="SYN001", component="ns")
    assert (stale(planted), psr.stale) == (set(), None)
    planted.ssr(reference="SYN002")
    assert stale(planted) == {"psr"}
    assert "ssr, on which it was built" in psr.stale and "Stale: ssr" in repr(psr)
    for read in (
        lambda: planted.result("psr"),
        lambda: planted.scan("psr_pairs"),
        lambda: planted.sql("FROM psr_pairs"),
    ):
        caplog.clear()
        read()
        assert "The result of psr is stale" in caplog.text


def test_staleness_is_handed_on_and_follows_a_users_table(planted, inbox):
    def curve(level):
        return (
            write(inbox, {"a.csv": f"frequency_hz,amplification\n0.1,{level}\n50,{level}\n"})
            / "a.csv"
        )

    planted.ssr(reference="SYN001", reference_amplification=curve(2))
    planted.psr(site_terms="ssr", permutations=0)
    curve(2)
    assert stale(planted) == set()
    curve(3)
    assert stale(planted) == {"ssr", "psr"}
    assert "a.csv has changed" in repr(planted.status())


def test_noise_and_other_recipes_leave_an_earthquake_result_standing(planted, inbox):
    noise = np.random.default_rng(0).integers(-999, 999, (3, 20_000), np.int32)
    planted.ssr(reference="SYN001")
    planted.ingest(save(inbox / "a", noise), noise=True)
    planted.hvsr(source="noise")
    planted.ingest(save(inbox / "a", 2 * noise))
    assert stale(planted) == {"hvsr_noise"}
    planted.exclude(planted.sql("SELECT min(record_id) FROM records").item())
    assert stale(planted) == {"hvsr_noise", "ssr"}


@pytest.mark.folder
def test_a_users_table_is_followed_when_the_project_moves(planted, tmp_path):
    curve = "frequency_hz,amplification\n0.1,{0}\n50,{0}\n"
    project = write(tmp_path / "p", {"a.csv": curve.format(2)})
    lake = sitelake.open(planted.path.rename(project / "lake"), progress=False)
    lake.ssr(reference="SYN001", reference_amplification=project / "a.csv")
    copy = shutil.copytree(project, tmp_path / "q")
    write(copy, {"a.csv": curve.format(3)})
    assert (stale(lake), stale(sitelake.open(copy / "lake"))) == (set(), {"ssr"})


def test_what_a_result_did_not_read_leaves_it_standing(planted, inbox):
    noise = np.random.default_rng(0).integers(-999, 999, (3, 20_000), np.int32)
    planted.ingest(save(inbox / "a", noise), noise=True)
    record = planted.sql("SELECT min(record_id) FROM records WHERE event_id IS NOT NULL").item()
    planted.exclude(record, reason="a lorry")
    planted.hvsr()
    planted.ssr(reference="SYN001")
    planted.ssr(reference="SYN001", where="landform IS NOT NULL", name="by_class")
    planted.exclude(record, reason="a train")
    table = "station_id,latitude,longitude,geology\nXX.AAA,35,140,clay\n"
    planted.ingest(stations=write(inbox, {"s.csv": table}) / "s.csv")
    every = "SELECT name FROM all_results WHERE stale ORDER BY 1"
    assert planted.sql(every)["name"].to_list() == ["hvsr_noise"]
    planted.ingest(stations=write(inbox, {"t.csv": "station_id,landform\nSYN002,bog\n"}) / "t.csv")
    assert planted.sql(every)["name"].to_list() == ["by_class", "hvsr_noise"]

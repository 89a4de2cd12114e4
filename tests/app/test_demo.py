import sitelake
from support import nied, write


def test_the_demo_says_it_is_synthetic_and_shows_what_it_recovered(run, tmp_path):
    status, out, _ = run("demo", tmp_path)
    assert status == 0
    assert "synthetic" in out.splitlines()[0]
    assert "planted_f0_hz" in out
    assert "recovered_f0_hz" in out
    assert sitelake.open(tmp_path / "lake").sql("FROM rejects").is_empty()


def test_the_demo_leaves_a_users_archive_alone(run, tmp_path):
    write(tmp_path / "archive", nied())
    status, _, err = run("demo", tmp_path)
    assert (status, "name a new folder" in err) == (1, True)
    assert len(list((tmp_path / "archive").iterdir())) == 6

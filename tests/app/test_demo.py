import pytest

from sitelake.synthetic import mending
from support import nied, write


def test_the_demo_says_it_is_synthetic_and_shows_what_it_recovered(run, demo):
    folder = demo.lake.path.parent
    status, out, _ = run("demo", folder)
    assert status == 0
    assert "synthetic" in out.splitlines()[0]
    assert "planted_f0_hz  recovered_f0_hz" in out
    assert "synthetic" in (folder / "report.html").read_text("utf-8")[:1000]
    assert demo.lake.sql("FROM rejects").is_empty()


def test_the_demos_noise_gives_the_planted_peaks_and_velocities(demo):
    peaks, array = demo.checks["H/V peak frequency (Hz)"], demo.checks["Array, by f-k"]
    assert peaks["noise"].to_list() == [x and pytest.approx(x, rel=0.05) for x in peaks["planted"]]
    assert array["recovered_m_s"].to_list() == pytest.approx(
        array["planted_m_s"].to_list(), rel=0.03
    )


def test_the_demos_curve_gives_the_planted_vs30(demo):
    [(planted, found, low, high, _)] = demo.checks["Vs30 (m/s), from a dispersion curve"].rows()
    assert low < planted < high and found == pytest.approx(planted, rel=0.08)


def test_the_demo_finds_a_warning_and_mends_it(demo):
    before, after = demo.checks[mending.TITLE].to_dicts()
    assert (before["warning"], after["warning"]) == ("implausible_pga", "none")
    assert after["pga_m_s2"] == pytest.approx(after["planted_m_s2"], rel=0.01)
    assert before["pga_m_s2"] == pytest.approx(mending.GAIN * after["planted_m_s2"], rel=0.05)


def test_the_demo_leaves_a_users_archive_alone(run, tmp_path):
    write(tmp_path / "archive", nied())
    status, _, err = run("demo", tmp_path)
    assert (status, "name a new folder" in err) == (1, True)
    assert len(list((tmp_path / "archive").iterdir())) == 6

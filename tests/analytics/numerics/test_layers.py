import numpy as np

from sitelake.analytics.numerics.layers import Layer, amplification, motion_at
from sitelake.analytics.selection.profiles import read_profiles
from sitelake.lake.snapshot import Snapshot
from support import one_record, pystrata_ratio, write

F = np.geomspace(0.1, 25, 400)


def test_one_undamped_layer_has_its_closed_form():
    profile = (Layer(30, 200, 1800, 0), Layer(0, 1000, 2200, 0))
    kh, ratio = 2 * np.pi * F * 30 / 200, 1800 * 200 / (2200 * 1000)
    np.testing.assert_allclose(
        abs(amplification(profile, F)), 1 / np.hypot(np.cos(kh), ratio * np.sin(kh))
    )
    np.testing.assert_allclose(motion_at(profile, F, 10), np.cos(kh / 3), atol=1e-12)


def test_agrees_with_pystrata():
    profile = (Layer(15, 220, 1800, 0.04), Layer(45, 420, 1900, 0.02), Layer(0, 1500, 2300, 0.01))
    for depth in (8, 40, 70):
        np.testing.assert_allclose(
            1 / motion_at(profile, F, depth), pystrata_ratio(profile, F, depth), rtol=1e-6
        )


def test_damping_in_percent_is_not_read_as_a_fraction(lake, inbox):
    lake.ingest(one_record(inbox))
    write(inbox, {"p.csv": "Thickness (m),Vs (m/s),Damping (%)\n20,200,0.3\n,800,0.1"})
    [profile] = read_profiles(inbox / "p.csv", Snapshot.latest(lake.path)).values()
    assert [layer.damping for layer in profile] == [0.003, 0.001]

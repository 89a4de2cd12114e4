"""What has been released stays. `released.txt` is the surface of d3797b5."""

from support import ROOT
from surface import surface


def test_nothing_that_was_released_has_gone(demo_folder):
    released = set((ROOT / "tests" / "released.txt").read_text("utf-8").splitlines())
    assert len(released) > 1000
    assert released - surface(demo_folder) == set()

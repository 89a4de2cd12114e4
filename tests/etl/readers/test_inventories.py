import subprocess
import sys

from support import stationxml


def test_obspy_still_removes_a_response_after_one_was_read(tmp_path):
    script = (
        "import sys, pathlib, obspy\nfrom sitelake.etl.readers import read_any\n"
        "print(len(read_any(pathlib.Path(sys.argv[1]).read_bytes()).remarks))\n"
        "print(len(obspy.read().remove_response(obspy.read_inventory())))"
    )
    command = [sys.executable, "-c", script, stationxml(tmp_path / "s.xml")]
    assert subprocess.check_output(command, text=True).split() == ["0", "3"]

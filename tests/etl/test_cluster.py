import subprocess
import sys

from polars.testing import assert_frame_equal

import sitelake
from support import contents, nied, write


def test_dask_workers_give_what_one_process_gives_even_from_an_unguarded_script(
    lake, inbox, tmp_path
):
    write(inbox, nied(n_events=3, n_sites=3))
    script = (
        "import sitelake, sys\nlake = sitelake.open('on-dask')\n"
        "lake.ingest('in', workers=2)\nlake.spectra(workers=2)\nprint('distributed' in sys.modules)"
    )
    write(tmp_path, {"script.py": script})
    run = subprocess.run(
        [sys.executable, "script.py"], cwd=tmp_path, capture_output=True, text=True
    )
    assert (run.returncode, run.stdout, "Traceback" in run.stderr) == (0, "True\n", False)

    lake.ingest(inbox, workers=1)
    lake.spectra(workers=1)
    on_dask = sitelake.open(tmp_path / "on-dask")
    assert contents(on_dask) == contents(lake)
    everything = "FROM spectra ORDER BY record_id, frequency_hz"
    assert_frame_equal(on_dask.sql(everything), lake.sql(everything), abs_tol=0)

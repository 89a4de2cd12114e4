"""What `hvsr` stores and returns."""

from pathlib import Path

from sitelake.analytics.hvsr.geopsy import write_hv_files
from sitelake.analytics.options import StrPath
from sitelake.analytics.result import Result, Stored
from sitelake.analytics.tables import N_WINDOWS, SOURCE
from sitelake.lake.schema import BOOLEAN, INTEGER, REAL, TEXT, Column, Table, list_of
from sitelake.lake.tables import common as c
from sitelake.lake.tables.core import WINDOW_INDEX

MEASUREMENT = (
    c.SENSOR,
    c.RECORD_ID.described("The noise record; NULL for earthquakes, which are averaged together."),
)
HV = Column("hv", REAL, "Geometric mean of H/V over the kept windows or events.")
SIGMA = Column("sigma_log10", REAL, "Standard deviation of its log10, with n − 1.")
_ORDER = ("station_id", "source", "sensor", "record_id")


SESAME = {
    "reliable_1": "f0 > 10 / window length.",
    "reliable_2": "Window length × windows × f0 > 200.",
    "reliable_3": "σA < 2 from f0/2 to 2 f0 (3 if f0 ≤ 0.5 Hz).",
    "clear_1": "The curve falls under A0/2 between f0/4 and f0.",
    "clear_2": "The curve falls under A0/2 between f0 and 4 f0.",
    "clear_3": "A0 > 2.",
    "clear_4": "The peaks of the ±σ curves are within 5% of f0.",
    "clear_5": "σf < ε(f0) · f0.",
    "clear_6": "σA(f0) < θ(f0).",
}


HVSR_PEAKS = Table(
    "hvsr_peaks",
    "noise measurement, or station's earthquakes",
    (
        c.STATION_ID,
        SOURCE,
        Column("f0_hz", REAL, "The mean curve's highest local maximum; NULL unless it exceeds 2."),
        Column("amplitude", REAL, "The curve's value there, A0."),
        Column("verdict", TEXT, "clear peak, no clear peak, unreliable, or machine line."),
        N_WINDOWS,
        Column("n_rejected", INTEGER, "Windows masked by --reject."),
        Column("f0_mean_hz", REAL, "Geometric mean of the windows' own peak frequencies."),
        Column("f0_sigma_log10", REAL, "Standard deviation of their log10."),
        Column("reliable", BOOLEAN, "All three of SESAME's criteria for a reliable curve."),
        Column("clear", BOOLEAN, "At least five of its six for a clear peak."),
        *(Column(name, BOOLEAN, meaning) for name, meaning in SESAME.items()),
        Column(
            "machine_lines_hz", list_of(REAL), "Narrow peaks on the vertical and horizontals alike."
        ),
        *MEASUREMENT,
        c.RUN_ID,
    ),
    order=_ORDER,
)


HVSR_CURVES = Table(
    "hvsr_curves",
    "measurement and frequency",
    (
        c.STATION_ID,
        SOURCE,
        c.FREQUENCY,
        HV,
        SIGMA,
        Column("hv_ns", REAL, "The same of the north-south component alone."),
        Column("sigma_ns_log10", REAL, "Its deviation."),
        Column("hv_ew", REAL, "The same of the east-west component alone."),
        Column("sigma_ew_log10", REAL, "Its deviation."),
        N_WINDOWS,
        *MEASUREMENT,
        c.RUN_ID,
    ),
    order=(*_ORDER, "frequency_hz"),
)


HVSR_WINDOWS = Table(
    "hvsr_windows",
    "window of an H/V analysis, kept or not",
    (
        c.STATION_ID,
        SOURCE,
        c.RECORD_ID,
        WINDOW_INDEX,
        Column("f0_hz", REAL, "The window's own peak frequency."),
        Column("rejected_by", TEXT, "sta-lta or cox; NULL if it was kept."),
        c.RUN_ID,
    ),
    order=("record_id", "window_index"),
)


HVSR_AZIMUTHS = Table(
    "hvsr_azimuths",
    "measurement, azimuth and frequency",
    (c.STATION_ID, SOURCE, c.AZIMUTH, c.FREQUENCY, HV, SIGMA, *MEASUREMENT, c.RUN_ID),
    order=(*_ORDER, "azimuth_deg", "frequency_hz"),
)


class HvsrResult(Result):
    peaks = Stored(HVSR_PEAKS)
    curves = Stored(HVSR_CURVES)
    windows = Stored(HVSR_WINDOWS)
    azimuths = Stored(HVSR_AZIMUTHS)

    def to_geopsy(self, folder: StrPath) -> list[Path]:
        """Write a `.hv` file for each measurement. The format has 0 where there is no peak."""
        return write_hv_files(self.peaks, self.curves, Path(folder))

"""What `hvsr` stores and returns."""

from pathlib import Path

import polars as pl

from sitelake.analytics.hvsr.geopsy import write_hv_files
from sitelake.analytics.options import StrPath
from sitelake.analytics.result import Result, Stored
from sitelake.analytics.tables import N_WINDOWS, SOURCE
from sitelake.lake.errors import LakeError, QueryError
from sitelake.lake.schema import BOOLEAN, INTEGER, REAL, TEXT, Column, Table, list_of
from sitelake.lake.snapshot import Snapshot, read_consistently
from sitelake.lake.tables import common as c
from sitelake.lake.tables.core import WINDOW_INDEX
from sitelake.queries.library import call, database

MEASUREMENT = (
    c.SENSOR,
    c.RECORD_ID.described("The noise record, or the first of those merged; NULL for earthquakes."),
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


_PEAK = (
    Column("amplitude", REAL, "The curve's value there, A0."),
    Column(
        "verdict",
        TEXT,
        "clear peak, no clear peak, unreliable, too few events, machine line, or one direction.",
    ),
    N_WINDOWS,
)
_CRITERIA = (
    Column("f0_mean_hz", REAL, "Geometric mean of the windows' own peaks in the peak's band."),
    Column("f0_sigma_log10", REAL, "Standard deviation of their log10."),
    Column("reliable", BOOLEAN, "SESAME's three criteria for a reliable curve; or three events."),
    Column("clear", BOOLEAN, "Five of its six for a clear peak; for earthquakes, the interval's."),
    *(Column(name, BOOLEAN, meaning) for name, meaning in SESAME.items()),
)
_EXTENT = (
    Column("amplitude_low", REAL, "The lower end of A0's 90% interval.", since=2),
    Column("band_low_hz", REAL, "The bottom of the band in which the peak is judged.", since=2),
    Column("band_high_hz", REAL, "Its top.", since=2),
)

HVSR_PEAKS = Table(
    "hvsr_peaks",
    "noise measurement, or station's earthquakes",
    (
        c.STATION_ID,
        SOURCE,
        Column(
            "f0_hz", REAL, "The highest clear peak, or else the highest; NULL if there is none."
        ),
        *_PEAK,
        Column("n_rejected", INTEGER, "Windows masked by --reject, or by the user."),
        *_CRITERIA,
        Column("machine_lines_hz", list_of(REAL), "Machines' lines, on any component."),
        *MEASUREMENT,
        c.RUN_ID,
        Column(
            "fundamental_hz",
            REAL,
            "The lowest peak, if it is clear; even below --band-hz.",
            since=2,
        ),
        Column("bedrock_depth_m", REAL, "From that, by --vs-m-s or --depth-law.", since=2),
        *_EXTENT,
    ),
    order=_ORDER,
)


HVSR_ALL_PEAKS = Table(
    "hvsr_all_peaks",
    "measurement and peak",
    (
        c.STATION_ID,
        SOURCE,
        Column("f0_hz", REAL, "A maximum of the mean curve, above 2."),
        *_PEAK,
        Column("is_fundamental", BOOLEAN, "It is clear, and there is no sign of a lower one."),
        *(x.described(x.description) for x in _EXTENT),
        *_CRITERIA,
        *MEASUREMENT,
        c.RUN_ID,
    ),
    order=(*_ORDER, "f0_hz"),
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
        Column(
            "amp_ud", REAL, "Geometric mean of the vertical's amplitude, as in spectra.", since=2
        ),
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
        Column("f0_hz", REAL, "The window's own peak; with Cox's rule, in the chosen peak's band."),
        Column("rejected_by", TEXT, "user, sta-lta or cox; NULL if it was kept."),
        c.RUN_ID,
        Column("measurement_id", TEXT, "The record_id of the curve that it belongs to.", since=2),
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
    all_peaks = Stored(HVSR_ALL_PEAKS)
    curves = Stored(HVSR_CURVES)
    windows = Stored(HVSR_WINDOWS)
    azimuths = Stored(HVSR_AZIMUTHS)

    def to_geopsy(self, folder: StrPath) -> list[Path]:
        """Write a `.hv` file for each measurement. The format has 0 where there is no peak."""
        return write_hv_files(self.peaks, self.curves, Path(folder))

    def _window_curves(self, stations: pl.Series) -> pl.DataFrame | None:
        """These stations' `windows`, with `hv` and `amp_ud`. None unless the lake has the run's spectra."""
        windows = self.windows.filter(pl.col("station_id").is_in(stations.implode()))
        if self.stale or windows["measurement_id"].count() < len(windows.filter(source="noise")):
            return None

        def read(snapshot: Snapshot) -> pl.DataFrame:
            parts = []
            with database(snapshot) as lake:
                for (source,), drawn in windows.group_by("source"):
                    lake.attach("drawn", drawn)
                    rows = call(
                        "hv_observations",
                        recipe=self.settings["recipe"][source]["name"],
                        min_snr=self.settings["min_snr"],
                        source="drawn",
                    )
                    parts.append(
                        lake.run(
                            f"SELECT drawn.*, frequency_hz, amp_ud, amp_h / amp_ud AS hv FROM {rows} "
                            "JOIN drawn USING (record_id, window_index) ORDER BY frequency_hz"
                        )
                    )
            return pl.concat(parts)

        try:
            return read_consistently(self._lake, read)
        except (QueryError, LakeError):
            return None

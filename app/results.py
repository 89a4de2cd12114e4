"""What the analyses return."""

import html
import json
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any, ClassVar, Self, overload

import polars as pl

from sitelake import figures, gis
from sitelake.analytics.option_types import StrPath
from sitelake.geopsy import write_hv_files
from sitelake.lake.errors import LakeError, listing
from sitelake.lake.snapshot import Snapshot, read_consistently
from sitelake.lake.warnings import summary_lines

if TYPE_CHECKING:
    from matplotlib.figure import Figure

SUBJECT = ("code", "subject")


class _Table:
    """A result's rows of one of the lake's tables, read when first wanted."""

    def __init__(self, *tables: str) -> None:
        """With several tables, the rows are in one of them."""
        self.tables = tables
        self.__doc__ = f"This run's rows of table `{'` or `'.join(tables)}`."

    def __set_name__(self, _: type, name: str) -> None:
        self._name = name

    @overload
    def __get__(self, result: None, _: type) -> Self: ...
    @overload
    def __get__(self, result: "Result", _: type) -> pl.DataFrame: ...
    def __get__(self, result: "Result | None", _: type) -> Self | pl.DataFrame:
        if result is None:
            return self
        frame = max(map(result._read, self.tables), key=len).drop("run_id")
        vars(result)[self._name] = frame
        return frame


class Result:
    """One run of an analysis. It stays valid when later runs replace it in the lake's views."""

    _figure: ClassVar[str]

    def __init__(self, root: Path, run_id: int, notes: list[str]) -> None:
        self._root = root
        self.run_id = run_id
        """Its row in table `runs`."""
        self.notes = notes
        """What was left out, and other things to know."""

    @property
    def table(self) -> pl.DataFrame:
        """The main table, which the command prints."""
        frame: pl.DataFrame = getattr(self, self._table_names()[0])
        return frame

    @cached_property
    def settings(self) -> dict[str, Any]:
        """Every option as it was used, defaults and the recipe included."""
        return dict(json.loads(read_consistently(self._root, self._run)["settings"].item()))

    @property
    def warnings(self) -> pl.DataFrame:
        """Its own rows of table `warnings`, and those from ingest that touch what it used."""

        def read(snapshot: Snapshot) -> pl.DataFrame:
            warned = json.loads(self._run(snapshot)["inputs"].item()).get("warned", ())
            subjects = pl.DataFrame(warned, dict.fromkeys(SUBJECT, pl.String), orient="row")
            ingests = snapshot.read_data("warnings").with_columns(
                subject=pl.coalesce("station_id", "event_id")
            )
            ingests = ingests.join(subjects, on=SUBJECT, how="semi").drop("subject")
            return pl.concat([snapshot.read_run("warnings", self.run_id), ingests])

        return read_consistently(self._root, read)

    @property
    def stale(self) -> str | None:
        """Why it no longer follows from the lake, or None if it does."""

        def read(snapshot: Snapshot) -> str | None:
            self._run(snapshot)
            return snapshot.why_stale(self.run_id)

        return read_consistently(self._root, read)

    def plot(self, path: StrPath | None = None) -> "Figure":
        """The analysis's Matplotlib figure, also saved as PNG, SVG or PDF if a path is given."""
        return figures.draw(self._figure, path, self, warnings=self.warnings)

    def summary(self) -> str:
        """The findings that the main table does not show, in a line or two."""
        return ""

    def __repr__(self) -> str:
        return "\n".join([*self._lines(), repr(self.table)])

    def _repr_html_(self) -> str:
        return "".join(f"<p>{html.escape(x)}</p>" for x in self._lines()) + self.table._repr_html_()

    def _lines(self) -> list[str]:
        stale = [f"Stale: {why}." for why in [self.stale] if why]
        remarks = [*self.notes, *self.summary().splitlines(), *summary_lines(self.warnings)]
        return [self._heading(), *stale, *remarks]

    def _heading(self) -> str:
        names = ", ".join(f".{name}" for name in self._table_names())
        return f"{type(self).__name__} of run {self.run_id}: {names}, .plot()"

    def _table_names(self) -> list[str]:
        return [name for name, x in vars(type(self)).items() if isinstance(x, _Table)]

    def _source(self, table: str) -> pl.DataFrame:
        return read_consistently(self._root, lambda snapshot: snapshot.read(table))

    def _read(self, table: str) -> pl.DataFrame:
        def read(snapshot: Snapshot) -> pl.DataFrame:
            self._run(snapshot)
            return snapshot.read_run(table, self.run_id)

        return read_consistently(self._root, read)

    def _run(self, snapshot: Snapshot) -> pl.DataFrame:
        if (row := snapshot.read("runs").filter(run_id=self.run_id)).is_empty():
            raise LakeError(f"run {self.run_id} has been removed from the lake")
        return row


class SsrResult(Result):
    amplification = _Table("site_amplification")
    _figure = "amplification.ssr"


class PsrResult(Result):
    pairs = _Table("psr_pairs")
    curves = _Table("psr_curves")
    distance = _Table("psr_distance")
    _figure = "psr.psr"

    def summary(self) -> str:
        pooled = self.distance.filter(pl.col("target_id").is_null()).drop_nulls("pearson_r")
        return "\n".join(
            f"Over {x['n_pairs']:,} pairs ({x['selection']} events), sigma changes by "
            f"{x['slope_per_km']:+.2g} per km: r = {x['pearson_r']:.2f}"
            + ("" if x["p_value"] is None else f", Mantel p = {x['p_value']:.2g}")
            for x in pooled.iter_rows(named=True)
        )


class InvertResult(Result):
    amplification = _Table("site_amplification")
    q = _Table("path_q")
    q_fit = _Table("path_q_fit")
    attenuation = _Table("path_attenuation")
    source_spectra = _Table("source_spectra")
    sources = _Table("source_parameters")
    residuals = _Table("residuals")
    dropped = _Table("inversion_dropped")
    _figure = "inversion.invert"

    def summary(self) -> str:
        for x in self.q_fit.drop_nulls("low_hz").iter_rows(named=True):
            law = f"Q = {x['q0']:.0f} f^{x['exponent']:.2f} over {x['low_hz']:.2g}–{x['high_hz']:.2g} Hz"
            if x["q0_low"] is None:
                return law
            return (
                f"{law} (95%: Q0 {x['q0_low']:.0f}–{x['q0_high']:.0f}, "
                f"exponent {x['exponent_low']:.2f}–{x['exponent_high']:.2f})"
            )
        return ""


class BedrockResult(Result):
    amplification = _Table("site_amplification")
    sources = _Table("source_parameters")
    _figure = "inversion.bedrock"


class CompareResult(Result):
    agreement = _Table("method_agreement")
    curves = _Table("method_curves")
    _figure = "inversion.compare"


class HvsrResult(Result):
    peaks = _Table("hvsr_peaks")
    curves = _Table("hvsr_curves")
    windows = _Table("hvsr_windows")
    azimuths = _Table("hvsr_azimuths")
    _figure = "hv.hvsr"

    def to_geopsy(self, folder: StrPath) -> list[Path]:
        """Write a `.hv` file for each measurement. The format has 0 where there is no peak."""
        return write_hv_files(self.peaks, self.curves, Path(folder))


class BoreholeResult(Result):
    transfer_functions = _Table("transfer_functions")
    resonances = _Table("resonances")
    peak_ratios = _Table("peak_ratios")
    motion_ratios = _Table("motion_ratios")
    shifts = _Table("resonance_shifts")
    azimuths = _Table("sensor_azimuths")
    _figure = "arrays.borehole"

    def summary(self) -> str:
        rows = self.resonances.filter(estimator="amplitude_ratio", component="h").iter_rows(
            named=True
        )
        found = listing(f"{x['station_id']} {x['sensor']} {x['f0_hz']:.2f} Hz" for x in rows)
        return f"First resonances: {found}" if found else ""


class ArrayResult(Result):
    velocity = _Table("array_velocity")
    windows = _Table("array_windows")
    limits = _Table("array_limits")
    coherence = _Table("spatial_coherence")
    power = _Table("power_spectra")
    _figure = "arrays.array"

    def summary(self) -> str:
        return "\n".join(
            f"{method} resolves wavelengths of {shortest:.0f}–{longest:.0f} m ({stations})"
            for method, stations, shortest, longest in self.limits.rows()
        )


class IntensityResult(Result):
    records = _Table("record_intensity")
    station_coefficients = _Table("station_coefficients")
    class_coefficients = _Table("class_coefficients")
    event_terms = _Table("event_terms")
    _figure = "maps.intensity"


class MapResult(Result):
    grid = _Table("intensity_grid", "quantity_grid")
    validation = _Table("intensity_validation", "quantity_validation")
    model = _Table("map_models")
    _figure = "maps.map"

    def summary(self) -> str:
        x = self.model.row(0, named=True)
        second = (
            ""
            if x["independent_rms"] is None
            else f", {x['independent_rms']:.3f} at the second set"
        )
        return (
            f"{x['n_observations']:,} observations onto {x['cell_km']:g} km cells; correlation "
            f"{x['correlation_km']:.3g} km, nugget {x['nugget'] / (x['nugget'] + x['sill']):.0%}\n"
            f"RMS error {x['leave_one_out_rms']:.3f} leaving one out{second}; "
            f"the trend alone {x['trend_rms']:.3f}"
        )

    def to_geojson(self, path: StrPath) -> None:
        """Write the map's bands as polygons, and its observations as points."""
        gis.write_geojson(self._raster(), self.validation, Path(path))

    def to_raster(self, path: StrPath) -> list[Path]:
        """Write a GeoTIFF of the values, and beside it one of their deviation."""
        return gis.write_geotiff(self._raster(), Path(path))

    def _raster(self) -> gis.Raster:
        return gis.Raster.of(self.grid, self.model["quantity"].item())

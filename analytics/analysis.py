"""What every analysis does: select records, compute the spectra that they lack, and run steps."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import polars as pl
import pyarrow as pa

from sitelake import queries
from sitelake.analytics.selection.names import (
    event_ids,
    listed,
    sensor_choice,
    station_column,
    station_ids,
    where_names,
)
from sitelake.analytics.selection.options import Filters, SpectralFilters
from sitelake.etl.cluster.runner import Runner
from sitelake.etl.spectra.recipes import Recipe, find_recipe
from sitelake.etl.spectra.update import ensure_spectra
from sitelake.etl.traveltimes import VP_OVER_VS
from sitelake.lake.database import Database
from sitelake.lake.errors import AnalysisError, InputError, counted, listing
from sitelake.lake.files import Rows
from sitelake.lake.staleness import EARTHQUAKES, NOISE, STATIONS, recipe_part
from sitelake.lake.warnings import Code, Gravity, touching
from sitelake.lake.writer import Writer

Results = dict[str, dict[str, Rows | Iterator[pa.Table]]]
"""Tables by method and name."""

DEEPER_SENSOR = Code(
    "deeper_sensor",
    Gravity.DOUBTFUL,
    "A station's shallowest sensor cannot answer, so an analysis used a buried one.",
)
_ASKED_FOR = ("--event", "the choice of sensor")


@dataclass
class Analysis:
    """One run. Its steps pass temporary tables to each other, and share `parameters`."""

    writer: Writer
    runner: Runner
    database: Database
    parameters: dict[str, Any]
    """The options, and whatever else the steps' `$names` need."""
    notes: list[str] = field(default_factory=list)
    """What the user should know about the result."""
    reads: set[str] = field(default_factory=lambda: {STATIONS})
    """The parts of the data that it depends on."""
    warned: list[tuple[str, str]] = field(default_factory=list)
    """The code, and the station or else the event, of ingest's warnings on its records."""
    _warnings: list[dict[str, str]] = field(default_factory=list)

    def warn(self, code: Code, message: str, **subject: str) -> None:
        """`subject` is its path, record_id, event_id or station_id."""
        if (row := {"code": code.name, "message": message} | subject) not in self._warnings:
            self._warnings.append(row)

    def with_warnings(self, results: Results) -> Results:
        """They go with the first method that has results, and are replaced with those."""
        for method, tables in results.items():
            if tables and self._warnings:
                tables["warnings"] = [row | {"method": method} for row in self._warnings]
                break
        return results

    def step(self, name: str, **parameters: Any) -> pl.DataFrame:
        self.parameters |= parameters
        self.writer.inputs.setdefault("steps", []).append(name)
        return self.database.run(queries.step(name).sql, self.parameters)

    def streamed_step(self, name: str) -> Iterator[pa.Table]:
        self.writer.inputs.setdefault("steps", []).append(name)
        return self.database.stream(queries.step(name).sql)

    def stations(self, names: str | Sequence[str] | None) -> list[str]:
        """Of one name, or of a repeatable option's lists."""
        snapshot = self.writer.snapshot
        return station_ids(
            snapshot, [names] if isinstance(names, str) else listed(snapshot, names, "station_id")
        )

    def station_column(self, name: str) -> str:
        return station_column(self.writer.snapshot, name)

    def earlier_result(self, table: str, method: str) -> pl.DataFrame:
        """A method's current rows, to build on."""
        snapshot = self.writer.snapshot
        self.builds_on(table, method)
        return snapshot.read(table, method)

    def builds_on(self, table: str, method: str | None = None) -> None:
        """Record which earlier results this run uses, and warn of any that is stale."""
        snapshot = self.writer.snapshot
        runs = snapshot.runs_of(table, method)
        self.writer.inputs.setdefault("results", []).append((table, method, runs))
        for name in snapshot.results().filter("stale", pl.col("run_id").is_in(runs))["method"]:
            if (note := f"The result of {name} is older than the data.") not in self.notes:
                self.notes.append(note)

    def select_records(
        self,
        options: Filters,
        *,
        required: Sequence[str] = (),
        noise: bool = False,
        one_sensor: bool = True,
        needs_units: bool = True,
        component: str = "all",
    ) -> pl.DataFrame:
        """Make table `selected`, and return it. The `required` stations must be in it."""
        snapshot = self.writer.snapshot
        self.reads.add(NOISE if noise else EARTHQUAKES)
        self.step("record_details")
        self._match_where(options["where"])
        self.database.attach("wanted_sensors", self._wanted_sensors(options["sensors"] or []))
        named = self.stations(options["stations"])
        events = listed(snapshot, options["events"], "event_id")
        defaults = {"distance": None, "vs_km_s": None}
        tally = self.step(
            "select_records",
            **{name: self.parameters.get(name, value) for name, value in defaults.items()},
            stations=[*named, *required] if named else None,
            events=event_ids(snapshot, events) if events else None,
            noise=noise,
            one_sensor=one_sensor,
            needs_units=needs_units,
            axes={"all": [0, 1, 2], "ud": [2]}.get(component, [0, 1]),
            vp_over_vs=VP_OVER_VS,
        )
        selected = self.database.run("FROM selected ORDER BY record_id")
        if tally.is_empty():
            kind = "ambient noise; ingest some with --noise" if noise else "earthquakes"
            raise AnalysisError(
                f"{listing(named) if named else 'the lake'} has no records of {kind}"
            )
        dropped = tally.drop_nulls("dropped_by")
        if selected.is_empty():
            raise AnalysisError(f"no record is left: {_reasons(dropped)}")
        for station in sorted({*required, *named} - set(selected["station_id"])):
            its = dropped.filter(pl.col("stations").list.contains(station))["dropped_by"]
            why = f"all dropped by {listing(its)}" if len(its) else "it has none of this kind"
            if station in required:
                raise AnalysisError(f"no record of {station} is left: {why}")
            self.notes.append(f"No record of {station} is left: {why}.")
        if len(unasked := dropped.filter(~pl.col("dropped_by").is_in(_ASKED_FOR))):
            self.notes.append(f"Using {counted(len(selected), 'record')}: {_reasons(unasked)}.")
        if one_sensor and not options["sensors"]:
            buried = selected.filter(pl.col("sensor") == "borehole")["station_id"].unique().sort()
            if len(buried):
                self.notes.append(f"Only a borehole sensor is there for {listing(buried)}.")
            for station, sensor, higher in self.step("sensors_passed_over").iter_rows():
                self.warn(
                    DEEPER_SENSOR,
                    f"sensor {higher} lacks the components, response or rate that this needs, so "
                    f"the deeper {sensor} stands for the station; --sensor chooses",
                    station_id=station,
                )
        touched = touching(snapshot.read_data("warnings"), selected)
        subjects = touched.select("code", pl.coalesce("station_id", "event_id")).rows()
        self.warned = sorted({*self.warned, *subjects})
        self.writer.inputs |= {
            "records": len(selected),
            "events": selected["event_id"].drop_nulls().n_unique(),
            "stations": selected["station_id"].n_unique(),
        }
        return selected

    def recipe(self, name_or_file: object, *, noise: bool = False) -> Recipe:
        recipe = find_recipe(str(name_or_file), self.writer.snapshot)
        if recipe.for_noise != noise:
            kinds = ("earthquakes", "ambient noise")
            raise InputError(f"recipe {recipe.name} is for {kinds[not noise]}, not {kinds[noise]}")
        return recipe

    def compute_spectra(
        self, recipe: Recipe, selected: pl.DataFrame, derived: bool = False
    ) -> None:
        """Also makes table `grid`. A recipe `derived` from another follows any change to it."""
        summary = ensure_spectra(
            self.writer, self.runner, recipe, selected["record_id"], replace=derived
        )
        self.notes += [
            f"{counted(n, 'window')} skipped: {why}." for why, n in summary.skipped.items()
        ]
        self.reads.add(recipe_part(recipe.name))
        self.writer.settings["recipe"] = recipe.model_dump()
        self.parameters["recipe"] = recipe.name
        self.database.advance(self.writer.snapshot)
        self.database.attach("grid", pl.DataFrame({"frequency_hz": recipe.grid.frequencies()}))

    def observe(
        self,
        options: SpectralFilters,
        recipe: Recipe,
        *,
        required: Sequence[str] = (),
        component: str = "h",
        derived: bool = False,
    ) -> list[str]:
        """Make table `observations` of usable log amplitudes. Returns the stations that have any."""
        self.compute_spectra(
            recipe, self.select_records(options, required=required, component=component), derived
        )
        self.step("lowest_snr")
        counts = self.step("select_spectra", component=component)
        silent = counts.filter(pl.col("n_usable") == 0)["station_id"].to_list()
        threshold = "the recipe's SNR threshold" if options["min_snr"] is None else "--min-snr"
        why = f"see {threshold}, `records.flags` and `windows.skipped`"
        if len(silent) == len(counts):
            raise AnalysisError(f"no selected record has a usable spectrum; {why}")
        if lost := [station for station in required if station in silent]:
            raise AnalysisError(f"{listing(lost)} has no usable spectrum; {why}")
        if silent:
            self.notes.append(f"No usable spectrum at {listing(silent)}.")
        heard = counts.filter(pl.col("n_usable") > 0)
        if unusable := (heard["n_records"] - heard["n_usable"]).sum():
            self.notes.append(f"No usable spectrum in {counted(int(unusable), 'record')}; {why}.")
        return heard["station_id"].to_list()

    def _match_where(self, condition: str | None) -> None:
        """Make view `matching_where`: the only SQL that sees the user's station columns with ours."""
        snapshot, rows = self.writer.snapshot, "record_details"
        if condition:
            ours = self.database.run("FROM record_details LIMIT 0").columns
            theirs = [pl.col(x).alias(name) for name, x in where_names(snapshot, ours).items()]
            columns = snapshot.read("stations").select("station_id", "sensor", *theirs)
            self.database.attach("station_columns", columns)
            rows += " LEFT JOIN station_columns USING (station_id, sensor)"
        self.database.run(
            "CREATE OR REPLACE TEMP VIEW matching_where AS "
            f"SELECT record_id FROM {rows} WHERE (\n{condition or 'false'}\n)"
        )

    def _wanted_sensors(self, choices: Sequence[str]) -> pl.DataFrame:
        snapshot = self.writer.snapshot
        wanted: dict[str | None, str] = {}
        for choice in listed(snapshot, choices, "station_id", "sensor"):
            station, sensor = sensor_choice(snapshot, choice)
            if wanted.setdefault(station, sensor) != sensor:
                raise InputError(f"two sensors are given for {station or 'every station'}")
        schema = {"station_id": pl.String, "sensor": pl.String}
        return pl.DataFrame(list(wanted.items()), schema, orient="row")


def q_parameters(q: tuple[float, float] | None) -> Mapping[str, float | None]:
    return {"q0": q[0] if q else None, "q_exponent": q[1] if q else None}


def method_name(method: str, component: str) -> str:
    return method if component == "h" else f"{method}_{component}"


def _reasons(dropped: pl.DataFrame) -> str:
    rows = dropped.select("n_records", "dropped_by").iter_rows()
    return ", ".join(f"{count:,} dropped by {reason}" for count, reason in rows)

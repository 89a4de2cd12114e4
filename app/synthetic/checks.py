"""Recovered values beside planted ones."""

import numpy as np
import polars as pl

from sitelake.analytics.array.results import ArrayResult
from sitelake.analytics.borehole.results import BoreholeResult
from sitelake.analytics.hvsr.results import HvsrResult
from sitelake.analytics.inversion.results import InvertResult
from sitelake.analytics.numerics.layers import average_vs
from sitelake.analytics.psr.results import PsrResult
from sitelake.analytics.vs30.results import Vs30Result
from sitelake.synthetic import microtremor, survey
from sitelake.synthetic.waves import sensor_responses
from sitelake.synthetic.world import World

BAND_HZ = (0.7, 10.0)


def site_recovery(world: World, curves: pl.DataFrame) -> pl.DataFrame:
    """Each soil site's first resonance, and the median misfit of the whole curve within `BAND_HZ`."""
    rows = []
    for site in world.sites:
        own = curves.filter(pl.col("frequency_hz").is_between(*BAND_HZ), station_id=site.code)
        f, found = own["frequency_hz"].to_numpy(), own["amplification"].to_numpy()
        planted = site.amplification(f)
        row = {
            "station": site.code,
            "median_error_log10": np.median(np.abs(np.log10(found / planted))),
        }
        if site.soil_m:
            peak = int(np.argmax(np.diff(planted) < 0))
            near = np.where(np.abs(np.log(f / f[peak])) < 0.4, found, 0)
            row |= {"planted_f0_hz": f[peak], "recovered_f0_hz": f[near.argmax()]}
            row |= {"planted_peak": planted[peak], "recovered_peak": near.max()}
        rows.append(row)
    return rounded(pl.DataFrame(rows))


def scatter_recovery(world: World, result: PsrResult) -> pl.DataFrame:
    """PSR dispersion by separation. The recovered one also holds the waveforms' own randomness."""
    km = pl.col("separation_km")
    planted = world.scatter_log10 * (2 * (1 - (-km / world.scatter_range_km).exp())).sqrt()
    pairs = result.pairs.filter(pl.col("target_id") < pl.col("reference_id"), selection="all")
    return rounded(
        pairs.group_by(bin=pl.sum_horizontal(km > edge for edge in (5, 15, 30, 50)))
        .agg(
            km.mean(),
            pairs=pl.len(),
            planted_scatter=planted.mean(),
            psr_sigma=pl.mean("sigma_log10"),
        )
        .drop("bin")
        .sort(km)
    )


def method_recovery(world: World, curves: pl.DataFrame) -> pl.DataFrame:
    """The median misfit of each method's curves, at the typical site and at the worst."""
    errors = pl.concat(
        site_recovery(world, rows).with_columns(method=pl.lit(method))
        for (method,), rows in curves.group_by("method", maintain_order=True)
    )
    error = pl.col("median_error_log10")
    return rounded(
        errors.group_by("method", maintain_order=True).agg(
            typical_site=error.median(), worst_site=error.max()
        )
    )


def path_recovery(world: World, result: InvertResult) -> pl.DataFrame:
    rows = [
        (name, planted, *fit)
        for name, planted in zip(("q0", "exponent"), world.q, strict=True)
        for fit in result.q_fit.select(name, f"{name}_low", f"{name}_high").rows()
    ]
    return rounded(
        pl.DataFrame(rows, ["quantity", "planted", "recovered", "low_95", "high_95"], orient="row")
    )


def source_errors(world: World, sources: pl.DataFrame) -> pl.DataFrame:
    """log10 of recovered over planted, for each method and event. Identifiers sort by time."""
    planted = pl.DataFrame(
        {
            "event_id": sources["event_id"].unique().sort(),
            "moment": [x.moment_nm for x in world.earthquakes],
            "corner": [x.corner_hz for x in world.earthquakes],
        }
    )
    return sources.join(planted, on="event_id", maintain_order="left").select(
        "method",
        moment_error_log10=(pl.col("moment_nm") / pl.col("moment")).log10(),
        corner_error_log10=(pl.col("corner_hz") / pl.col("corner")).log10(),
    )


def hv_recovery(world: World, result: HvsrResult) -> pl.DataFrame:
    f, rows = np.geomspace(0.3, 30, 2000), []
    for site in world.sites:
        north, _, up = np.abs(sensor_responses(site, f)["surface"])
        found = dict(result.peaks.filter(station_id=site.code).select("source", "f0_hz").rows())
        rows.append(
            {"station": site.code, "planted": f[(north / up).argmax()] if site.soil_m else None}
            | found
        )
    return rounded(pl.DataFrame(rows, infer_schema_length=None))


def borehole_recovery(result: BoreholeResult) -> pl.DataFrame:
    """The planted value is the theoretical curve's, which comes from the planted profile."""
    rows = result.resonances.filter(
        pl.col("component")
        == pl.when(estimator="theory").then(pl.lit("h")).otherwise(pl.lit("rotary"))
    )
    return rounded(
        rows.pivot("estimator", index="station_id", values="f0_hz").rename(
            {"theory": "planted"}, strict=False
        )
    )


def array_recovery(result: ArrayResult) -> pl.DataFrame:
    rows = result.velocity.filter("within_limits", method="fk", source="noise").gather_every(5)
    return rounded(
        rows.select(
            "frequency_hz",
            planted_m_s=microtremor.phase_velocity(rows["frequency_hz"].to_numpy()),
            recovered_m_s="velocity_m_s",
            planted_deg=microtremor.BACK_AZIMUTH_DEG,
            recovered_deg="back_azimuth_deg",
        )
    )


def vs30_recovery(world: World, result: Vs30Result) -> pl.DataFrame:
    thickness, vs = np.array([(x.thickness_m, x.vs_m_s) for x in world.site(survey.SITE).profile]).T
    return rounded(
        result.site.select(
            planted=average_vs(thickness, vs),
            recovered="vs30_m_s",
            low="vs30_low_m_s",
            high="vs30_high_m_s",
            site_class="site_class",
        )
    )


def rounded(table: pl.DataFrame) -> pl.DataFrame:
    return table.with_columns(pl.col(pl.Float64).round_sig_figs(3))

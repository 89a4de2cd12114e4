"""Networks of 14 stations and 36 events with known sites, path and sources, sound or with one trap.

`spectra_lake` writes their spectra straight into a lake, which is quick. `waveform_lake` simulates
recordings and ingests them, with no picks.
"""

from dataclasses import dataclass, replace
from datetime import UTC, datetime, timedelta
from functools import cached_property

import numpy as np
import obspy
import polars as pl

import sitelake
from sitelake.etl.spectra.recipes import find_recipe
from sitelake.lake.writer import writing
from sitelake.synthetic import waves
from sitelake.synthetic.world import ROCK, Earthquake, Site, World

Q = (150.0, 0.7)
REFERENCE = "S00"
TRIGGER_M_S2 = 0.02
KAPPA_S = 0.03
BAD_EVENT, BAD_STATION = 5, 3
TRAPS = {
    "gain": "gain_step",
    "resonance": "reference_not_flat",
    "resonance of all components": "reference_not_flat",
    "mislocation": "event_outlier",
    "outliers": "record_outliers",
    "trigger": "truncated_sample",
    "noise": "truncated_sample",
    "zones": "clustered_sources",
    "moho": "path_model",
}
"""The warning that each should draw from `invert`. `kappa`, `slab` and `bad station` are others."""


def degrees(east_km, north_km):
    return 36 + north_km / 111, 140 + east_km / 90


@dataclass(frozen=True)
class Network:
    seed: int
    trap: str = ""
    n_events: int = 36
    n_stations: int = 14
    flat_log10: float = 0.12
    """The scatter of each record's level, beside that which varies with frequency and place."""
    smooth_log10: float = 0.14

    def random(self, purpose):
        return np.random.default_rng([self.seed, purpose])

    @cached_property
    def world(self):
        random, n = self.random(0), self.n_events
        places = random.uniform(-55, 55, (self.n_stations, 2))
        sites = tuple(Site(f"S{i:02}", *degrees(*x), (ROCK,)) for i, x in enumerate(places))
        epicentres, depths = random.uniform(-75, 75, (n, 2)), random.uniform(6, 25, n)
        if self.trap == "zones":
            centres = np.array([[-45, 25], [50, -30]])
            epicentres = centres[np.arange(n) % 2] + random.normal(0, 6, (n, 2))
        if self.trap == "slab":
            depths[::2] += 45
        least, most = {"noise": (1.8, 3.6), "trigger": (3.0, 5.0)}.get(self.trap, (3.6, 5.4))
        earthquakes = tuple(
            Earthquake(
                datetime(2020, 1, 1, tzinfo=UTC) + timedelta(days=11 * i, seconds=1000 * i),
                *degrees(*epicentres[i]),
                depths[i],
                random.uniform(least, most),
                3e6 * 10 ** random.normal(0, 0.15),
            )
            for i in range(n)
        )
        noise = 2e-4 if self.trap == "noise" else 2e-6
        return World(
            self.seed,
            sites,
            earthquakes,
            q=Q,
            scatter_log10=self.smooth_log10,
            scatter_range_km=12,
            noise_m_s2=noise,
        )

    def site(self, j, f):
        """One resonance, and a kappa if that is the trap."""
        random = self.random(100 + j)
        f0, height = 10 ** random.uniform(-0.1, 1), random.uniform(0.2, 0.75) * bool(j)
        if j == 0 and self.trap.startswith("resonance"):
            f0, height = 5, np.log10(3)
        return 10 ** (height * np.exp(-0.5 * (np.log(f / f0) / 0.3) ** 2)) * np.exp(
            -np.pi * self.kappa_s(j) * f
        )

    def kappa_s(self, j):
        return (KAPPA_S + 0.01 * (j % 3)) * (self.trap == "kappa")

    def kappa0_s(self, stations):
        """As the slope over 10–25 Hz has it, with the flank of any resonance."""
        f = np.geomspace(10, 25, 32)
        return np.array(
            [np.polyfit(f, np.log(self.site(int(x[1:]), f)), 1)[0] / -np.pi for x in stations]
        )

    def factors(self, i, j, f):
        """What multiplies the motion of rock, for event i at station j: north, east and up."""
        km = self.world.earthquakes[i].hypocentral_km(self.world.sites[j])
        common = np.full(len(f), 10 ** self.random(1000 * i + j + 1000).normal(0, self.flat_log10))
        if self.trap == "gain" and j == 0 and i >= self.n_events // 2:
            common *= 4
        elif self.trap == "outliers":
            common *= 1 + 9 * (self.random(1).random((self.n_events, self.n_stations))[i, j] < 0.05)
        elif self.trap == "bad station" and j == BAD_STATION and i % 6 == 0:
            common *= 10
        elif self.trap == "zones":
            common *= 10 ** self.random(2).normal(0, 0.15, (2, self.n_stations))[i % 2, j]
        elif self.trap == "moho":
            common *= np.clip(km, 60, 110) / 60
        elif self.trap == "slab" and i % 2 == 0:
            common *= np.exp(np.pi * f * km / 3.5 / f ** Q[1] * (1 / Q[0] - 1 / 400))
        site = self.site(j, f)
        everywhere = j == 0 and self.trap == "resonance of all components"
        return common * np.array(
            [site, site, site if everywhere else np.exp(-np.pi * self.kappa_s(j) * f)]
        )

    def events(self):
        quakes = list(self.world.earthquakes)
        if self.trap == "mislocation":
            bad, angle = quakes[BAD_EVENT], self.random(3).uniform(0, 2 * np.pi)
            quakes[BAD_EVENT] = replace(
                bad,
                latitude=bad.latitude + np.cos(angle),
                longitude=bad.longitude + 111 / 90 * np.sin(angle),
            )
        return quakes

    def tables(self):
        events = pl.DataFrame(
            {"event_id": f"E{i:02}", "magnitude": x.mw}
            | {k: getattr(x, k) for k in ("origin_time", "latitude", "longitude", "depth_km")}
            for i, x in enumerate(self.events())
        )
        stations = pl.DataFrame(
            {"station_id": x.code, "latitude": x.latitude, "longitude": x.longitude}
            for x in self.world.sites
        )
        return events, stations

    def recorded(self, pga_m_s2):
        return self.trap != "trigger" or pga_m_s2 > TRIGGER_M_S2

    def waveform_lake(self, path, simulated=None):
        """`simulated` may be that of another trap with the same `world`."""
        f, traces = np.maximum(np.fft.rfftfreq(8192, 1 / waves.RATE_HZ), 0.01), []
        for i, records in enumerate(simulated or waves.simulate(self.world)):
            for j, record in enumerate(records):
                filters = [waves._minimum_phase(x) for x in self.factors(i, j, f)]
                motion = np.fft.irfft(np.fft.rfft(record.motion["surface"], 8192) * filters)[
                    :, :6000
                ]
                header = {
                    "station": record.site.code,
                    "starttime": record.start_time,
                    "sampling_rate": waves.RATE_HZ,
                }
                if self.recorded(np.abs(motion).max()):
                    traces += [
                        obspy.Trace(x.astype("f4"), header | {"channel": f"HN{axis}"})
                        for x, axis in zip(motion, "NEZ", strict=True)
                    ]
        lake, (events, stations) = sitelake.open(path, progress=False), self.tables()
        lake.ingest(obspy.Stream(traces), events=events, stations=stations, unit="m/s2", workers=1)
        return lake

    def spectra_lake(self, path):
        world, (events, stations), random = self.world, self.tables(), self.random(4)
        root = np.linalg.cholesky(np.exp(-world.separations_km() / world.scatter_range_km))
        with writing(path, "test", {}, create=True) as writer:
            recipe = find_recipe("s-wave", writer.snapshot)
            f, records, amplitudes = recipe.grid.frequencies(), [], []
            # Scatter that is smooth across frequency, and the roughness of a finite window.
            apart = np.log(f[:, None] / f)
            smooth, rough = (np.exp(-0.5 * (apart / x) ** 2) for x in (0.6, 0.05))
            smooth, rough = (x / np.linalg.norm(x, axis=1, keepdims=True) for x in (smooth, rough))
            for i, (quake, listed) in enumerate(zip(world.earthquakes, self.events(), strict=True)):
                scatter = (
                    world.scatter_log10
                    * root
                    @ random.standard_normal((len(root), len(f)))
                    @ smooth.T
                )
                scatter += 0.07 * random.standard_normal(scatter.shape) @ rough.T
                for j, site in enumerate(world.sites):
                    km = quake.hypocentral_km(site)
                    rock = (
                        waves._bedrock_spectrum(world, quake, km, f) * 10 ** scatter[j] * 0.5**0.5
                    )
                    horizontal, _, vertical = rock * self.factors(i, j, f)
                    duration_s = 2 + 1 / quake.corner_hz + 0.04 * km
                    pga = (
                        4
                        * np.sqrt(2 * np.trapezoid(horizontal**2, f) / duration_s)
                        * 10 ** random.normal(0, 0.04)
                    )
                    if self.recorded(pga):
                        amplitudes.append((horizontal, 0.6 * vertical))
                        records.append(
                            {
                                "record_id": f"E{i:02}/{site.code}/HN",
                                "event_id": f"E{i:02}",
                                "station_id": site.code,
                                "sensor": "HN",
                                "epicentral_km": listed.epicentral_km(site),
                                "hypocentral_km": listed.hypocentral_km(site),
                                "pga_m_s2": pga,
                                "calibrated": True,
                            }
                        )
            records, (horizontal, vertical) = pl.DataFrame(records), np.hstack(amplitudes)
            snr = horizontal / (0.35 * world.noise_m_s2)
            spectra = records[np.repeat(np.arange(len(records)), len(f))].select(
                *("record_id", "event_id", "station_id", "sensor"),
                recipe=pl.lit(recipe.name),
                window_index=0,
                frequency_hz=np.tile(f, len(records)),
                **dict.fromkeys(("amp_ns", "amp_ew", "amp_h"), horizontal),
                amp_ud=vertical,
                snr_h=snr,
                in_band=np.tile(f > 0.3, len(records)),
                **dict.fromkeys(("usable", "usable_ud"), snr > recipe.noise.min_snr),
            )
            windows = records.select(
                "record_id", recipe=pl.lit(recipe.name), window_index=0, duration_s=12.0
            )
            stage = writer.staging.write
            writer.commit(
                [
                    stage("stations", stations.with_columns(sensor=pl.lit("HN"))),
                    stage("events", events),
                    stage("records", records),
                    stage(
                        "recipes", [{"recipe": recipe.name, "settings": recipe.model_dump_json()}]
                    ),
                    stage("windows", windows, recipe.name),
                    stage("spectra", spectra, recipe.name),
                ]
            )
        return sitelake.open(path, progress=False)

    def site_errors(self, curves):
        """Each row from 0.5 to 15 Hz but the reference's, with its `error` and whether it is `covered`."""
        curves = curves.filter(
            pl.col("frequency_hz").is_between(0.5, 15), pl.col("station_id") != REFERENCE
        )
        truth = np.zeros(len(curves))
        f, numbers = (
            curves["frequency_hz"].to_numpy(),
            curves["station_id"].str.slice(1).cast(int).to_numpy(),
        )
        for j in np.unique(numbers):
            truth[numbers == j] = self.site(j, f[numbers == j]) / self.site(0, f[numbers == j])
        return curves.with_columns(
            error=(pl.col("amplification") / truth).log10(),
            covered=(pl.col("amplification_low") <= truth)
            & (pl.col("amplification_high") >= truth),
        )

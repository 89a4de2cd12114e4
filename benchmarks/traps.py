"""How often each trap of a network is named, on simulated recordings, and what comes out.

Arguments: the first seed, and then any traps to run alone. Ten networks have each; twenty are sound.
"""

import sys
import tempfile
from collections import defaultdict
from concurrent.futures import ProcessPoolExecutor
from contextlib import redirect_stderr
from io import StringIO
from multiprocessing import get_context
from pathlib import Path

import numpy as np
import polars as pl

from sitelake.synthetic.waves import simulate

sys.path.insert(0, str(Path(__file__).parents[1] / "tests"))
from networks import BAD_STATION, REFERENCE, TRAPS, TRIGGER_M_S2, Network, Q

OTHERS = ("", "kappa", "bad station", "slab")


def measured(network, lake):
    """Figures by name."""
    result, trap = lake.invert(reference=REFERENCE), network.trap
    codes, found = set(result.warnings["code"]), {}

    def of(result, label=""):
        errors = network.site_errors(result.amplification)
        found[f"coverage{label}"] = errors["covered"].mean()
        at_3_hz = result.q.filter(pl.col("frequency_hz").is_between(2.95, 3.05))["inverse_q"]
        if len(at_3_hz) == 1:
            found[f"Q at 3 Hz over the truth{label}"] = 1 / at_3_hz[0] / (Q[0] * 3 ** Q[1])
        return errors.filter(station_id=f"S{BAD_STATION:02}")["error"].abs().median()

    error = of(result)
    if trap in TRAPS:
        found["named"] = TRAPS[trap] in codes
    if not trap:
        lake.ssr(reference=REFERENCE, q=Q)
        lake.bedrock(rock=REFERENCE, q=Q)
        lake.psr(permutations=0)
        found["warned by any method"] = len(lake.sql("FROM warnings WHERE method IS NOT NULL")) > 0
        one_side = lake.ssr(reference=REFERENCE, where="event_longitude < 139.7")
        errors = network.site_errors(one_side.amplification)
        found["no Q, events on one side: named"] = "no_attenuation" in one_side.warnings["code"]
        found["no Q, events on one side: worst error"] = errors["error"].abs().max()
    elif trap == "trigger":
        of(lake.invert(reference=REFERENCE, trigger_m_s2=TRIGGER_M_S2), ", corrected")
    elif trap in ("outliers", "bad station"):
        found["error, robust over plain"] = (
            of(lake.invert(reference=REFERENCE, robust=True), ", robust") / error
        )
    elif trap == "moho":
        found["law given"] = len(result.q_fit)
        of(lake.invert(reference=REFERENCE, attenuation="curve"), ", curve")
        ratios = lake.ssr(reference=REFERENCE, path="inversion").amplification
        found["ssr's error with that path"] = network.site_errors(ratios)["error"].abs().median()
    elif trap == "slab":
        grouped = lake.invert(reference=REFERENCE, path_by="depth_km > 40")
        of(grouped, ", by group")
        found["plain: path_model or clustered_sources"] = bool(
            codes & {"path_model", "clustered_sources"}
        )
    elif trap == "kappa":
        planted = np.median([x.stress_drop_pa for x in network.world.earthquakes])
        found["stress drop over the truth"] = result.sources["stress_drop_pa"].median() / planted
        found["the sources' kappa"] = result.sources[0, "kappa_s"]
        sites = lake.kappa().sites
        errors = np.abs(sites["kappa0_s"].to_numpy() - network.kappa0_s(sites["station_id"]))
        found |= {"kappa0: median error": np.median(errors), "kappa0: worst error": errors.max()}
        found["kappa0: coverage"] = np.mean(errors < 1.96 * sites["error_s"].to_numpy())
    return found | {f"warning {code}": True for code in codes}


def trial(seed, traps):
    figures, simulated = {}, {}
    for trap in traps:
        network = Network(seed, trap)
        if network.world not in simulated:
            simulated[network.world] = list(simulate(network.world))
        with tempfile.TemporaryDirectory() as folder, redirect_stderr(StringIO()):
            lake = network.waveform_lake(Path(folder, "lake"), simulated[network.world])
            figures[trap] = measured(network, lake)
    return figures


if __name__ == "__main__":
    first, traps = int(sys.argv[1]), sys.argv[2:] or [*TRAPS, *OTHERS]
    plans = [traps] * 10 + [[""]] * 10 * ("" in traps)
    figures = defaultdict(lambda: defaultdict(list))
    with ProcessPoolExecutor(mp_context=get_context("spawn")) as pool:
        for outcome in pool.map(trial, range(first, first + len(plans)), plans):
            for trap, found in outcome.items():
                for name, value in found.items():
                    figures[trap][name].append(value)
    for trap, found in figures.items():
        print(trap or "sound")
        for name, values in found.items():
            if isinstance(values[0], int):
                print(f"  {name}: in {sum(values)}")
            else:
                print(
                    f"  {name}: mean {np.mean(values):.3g}, from {min(values):.3g} to {max(values):.3g}"
                )

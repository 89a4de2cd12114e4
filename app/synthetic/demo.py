"""The demo: a synthetic archive, and a study that takes it through every method."""

from dataclasses import dataclass
from pathlib import Path
from typing import Any

import polars as pl

from sitelake.analytics.options import StrPath
from sitelake.api import Lake
from sitelake.lake.errors import InputError
from sitelake.study import run
from sitelake.synthetic import checks, mending
from sitelake.synthetic.archive import profile_table, write_archive, write_files
from sitelake.synthetic.microtremor import write_microtremor
from sitelake.synthetic.survey import dispersion_table
from sitelake.synthetic.world import World, make_world

STUDY = """\
# The demo's study. Change a setting and run `sitelake run study.toml`: only that step is redone.
lake = "lake"

[[ingest]]
paths = ["archive"]

[[ingest]]
paths = ["microtremor"]
noise = true

[ssr]
reference = "SYN001"
q = [114, 0.92]

[psr]
site_terms = "ssr"

[invert]
reference = "SYN001"

[bedrock]
rock = ["SYN001", "SYN007"]

[kappa]

[hvsr]

[compare]

[borehole]
profile = "profiles.csv"

[array]
source = "noise"
band_hz = [2, 20]

[vs30]
curve = "dispersion.csv"
starts = 20

[intensity]
class_column = "landform"
reference_class = "mountain"

[map]
event = "{event}"
site_terms = "coefficients"
correlation_km = 5

[response]
reference = "SYN001"

[flatfile]

[terms]

[report]
title = "sitelake demo (synthetic data)"
"""


@dataclass(frozen=True)
class Demo:
    lake: Lake
    introduction: str
    checks: dict[str, pl.DataFrame]
    """Tables of recovered against planted values, by title."""
    next_steps: str


def demo(folder: StrPath, *, seed: int = 1) -> Demo:
    """Simulate `folder/archive`, run a study of it into `folder/lake`, and write `folder/report.html`."""
    folder = Path(folder).expanduser()
    _claim(folder, seed)
    world = make_world(seed)
    write_archive(world, folder / "archive")
    write_microtremor(world, folder / "microtremor")
    largest = max(world.earthquakes, key=lambda x: x.mw)
    study = STUDY.format(event=f"{largest.origin_time:%Y%m%dT%H%M}00")
    texts = {"study.toml": study, "profiles.csv": profile_table(world)}
    texts["dispersion.csv"] = dispersion_table(world)
    write_files(
        folder, {name: x.encode() for name, x in texts.items() if not (folder / name).exists()}
    )
    outcome = run(folder / "study.toml")
    return Demo(
        outcome.lake,
        f"These data are synthetic: a stochastic simulation (seed {seed}), not recordings.",
        _checks(world, outcome.results)
        | {mending.TITLE: mending.find_and_mend(world, folder / "mending")},
        f"Open {folder / 'report.html'}. Then try:\n"
        f"  sitelake explore {folder / 'lake'}\n"
        f"  sitelake query {folder / 'lake'} references -p target=SYN002\n"
        f'  sitelake sql {folder / "lake"} "SELECT * FROM psr_distance"',
    )


def _checks(world: World, results: dict[str, Any]) -> dict[str, pl.DataFrame]:
    try:
        ssr, inversion, bedrock = (results[name] for name in ("ssr", "invert", "bedrock"))
        curves = pl.concat(x.amplification for x in (ssr, inversion, bedrock))
        sources = checks.source_errors(world, pl.concat([inversion.sources, bedrock.sources]))
        low, high = checks.BAND_HZ
        return {
            f"Spectral ratio to SYN001, {low:g}–{high:g} Hz": checks.site_recovery(
                world, ssr.amplification
            ),
            "PSR dispersion against separation": checks.scatter_recovery(world, results["psr"]),
            "Site curves: median error in log10": checks.method_recovery(
                world, curves.filter(pl.col("method") != "bedrock_fmax")
            ),
            "Q(f) from the inversion": checks.path_recovery(world, inversion),
            "Sources: median error": checks.rounded(
                sources.group_by("method", maintain_order=True).agg(pl.all().abs().median())
            ),
            "H/V peak frequency (Hz)": checks.hv_recovery(world, results["hvsr"]),
            "First borehole resonance (Hz)": checks.borehole_recovery(results["borehole"]),
            "Array, by f-k": checks.array_recovery(results["array"]),
            "Vs30 (m/s), from a dispersion curve": checks.vs30_recovery(world, results["vs30"]),
        }
    except KeyError as error:
        raise InputError(
            f"the demo's study.toml no longer has {error}; remove it, or use `sitelake run`"
        ) from None


def _claim(folder: Path, seed: int) -> None:
    """Never mix synthetic records into an archive, a lake or a study that the demo did not make."""
    marker = folder / "archive" / "README.txt"
    text = f"Synthetic recordings, made by `sitelake demo --seed {seed}`.\n"
    ours = marker.is_file() and marker.read_text() == text
    tables = ("profiles.csv", "dispersion.csv")
    names = ("archive", "microtremor", "mending", "lake", "study.toml", *tables, "report.html")
    if not ours and (taken := [name for name in names if (folder / name).exists()]):
        raise InputError(f"{folder} already holds another {taken[0]}; name a new folder")
    if ours and (folder / "mending").exists() and not (folder / "mending/overrides.csv").exists():
        raise InputError(f"{folder} already holds another mending; name a new folder")
    write_files(marker.parent, {marker.name: text.encode()})

"""The demo: a synthetic archive, taken through the same commands as a user's."""

from dataclasses import dataclass
from pathlib import Path

import polars as pl

from sitelake.analytics.options import StrPath
from sitelake.api import Lake
from sitelake.lake.errors import InputError
from sitelake.synthetic import checks
from sitelake.synthetic.archive import write_archive
from sitelake.synthetic.world import make_world

REFERENCE = "SYN001"


@dataclass(frozen=True)
class Demo:
    lake: Lake
    introduction: str
    checks: dict[str, pl.DataFrame]
    """Tables of recovered against planted values, by title."""
    next_steps: str


def demo(folder: StrPath, *, seed: int = 1) -> Demo:
    """Simulate `folder/archive`, ingest it into `folder/lake`, and run the analyses on it."""
    folder = Path(folder).expanduser()
    _claim(folder, seed)
    world = make_world(seed)
    write_archive(world, folder / "archive")
    lake = Lake(folder / "lake")
    summary = lake.ingest(folder / "archive")
    ssr = lake.ssr(reference=REFERENCE, q=world.q)
    psr = lake.psr(site_terms="ssr")
    inversion = lake.invert(reference=REFERENCE)
    bedrock = lake.bedrock(rock=[site.code for site in world.sites if not site.soil_m])
    results = {
        "ssr": ssr,
        "psr": psr,
        "invert": inversion,
        "bedrock": bedrock,
        "compare": lake.compare(),
    }
    for name, result in results.items():
        result.plot(folder / f"{name}.png")
    sources = checks.source_errors(world, pl.concat([inversion.sources, bedrock.sources]))
    low, high = checks.BAND_HZ
    return Demo(
        lake,
        f"These data are synthetic: a stochastic simulation (seed {seed}), not recordings.\n{summary}",
        {
            f"Spectral ratio to {REFERENCE}, {low:g}–{high:g} Hz": checks.site_recovery(
                world, ssr.amplification
            ),
            f"PSR dispersion. {psr.summary().splitlines()[0]}": checks.scatter_recovery(world, psr),
            "Site curves by method: median error in log10": checks.method_recovery(
                world, lake.sql("FROM site_amplification")
            ),
            "Q(f) from the inversion": checks.path_recovery(world, inversion),
            "Sources: median error": checks.rounded(
                sources.group_by("method", maintain_order=True).agg(pl.all().abs().median())
            ),
        },
        f"The figures are in {folder}. Next, try:\n"
        f"  sitelake query {folder / 'lake'} references -p target=SYN002\n"
        f'  sitelake sql {folder / "lake"} "SELECT * FROM psr_distance"',
    )


def _claim(folder: Path, seed: int) -> None:
    """Never mix synthetic records into an archive or a lake that the demo did not make."""
    marker = folder / "archive" / "README.txt"
    text = f"Synthetic recordings, made by `sitelake demo --seed {seed}`.\n"
    ours = marker.is_file() and marker.read_text() == text
    if not ours and any((folder / name).exists() for name in ("archive", "lake")):
        raise InputError(f"{folder} already holds another archive or lake; name a new folder")
    marker.parent.mkdir(parents=True, exist_ok=True)
    if not ours:
        marker.write_text(text)

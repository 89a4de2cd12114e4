"""Writing simulated records as K-NET and KiK-net files, packed as NIED packs its downloads."""

import gzip
import io
import tarfile
from collections.abc import Iterable, Mapping
from datetime import datetime
from pathlib import Path

import numpy as np

from sitelake.etl.readers.tables.values import JST
from sitelake.etl.readers.waveforms.nied import LABEL_WIDTH, LABELS, PRE_TRIGGER
from sitelake.synthetic.waves import RATE_HZ, Simulated, simulate
from sitelake.synthetic.world import World

ELEVATION_M = 30
_SCALES = {"surface": (3920, 6182761), "borehole": (2940, 6170270)}
_OFFSET_COUNTS = 12_345


def write_archive(world: World, folder: Path) -> None:
    """A folder of loose files for each earthquake, but a nested archive for every fourth."""
    for number, records in enumerate(simulate(world)):
        stamp = f"{world.earthquakes[number].origin_time.astimezone(JST):%Y%m%d%H%M}00"
        if number % 4 == 3:
            inner = {
                f"{stamp}.{network}.tar.gz": gzip.compress(
                    tar_of(_files(x for x in records if bool(x.site.borehole_m) == kik)), 1, mtime=0
                )
                for network, kik in (("knt", False), ("kik", True))
            }
            write_files(folder, {f"{stamp}.tar": tar_of(inner)})
        else:
            write_files(folder / stamp, _files(records))
    rows = (f"{x.code},{x.latitude},{x.longitude},{x.soil_m:g},{x.landform}\n" for x in world.sites)
    table = "station_id,latitude,longitude,sediment_m,landform\n" + "".join(rows)
    write_files(folder, {"stations.csv": table.encode()})


def profile_table(world: World) -> str:
    rows = (
        f"{site.code},{x.thickness_m:g},{x.vs_m_s:g},{x.vp_m_s or ''},{x.density_kg_m3:g},{x.damping:g}\n"
        for site in world.sites
        for x in site.profile
    )
    return "station_id,thickness_m,vs_m_s,vp_m_s,density_kg_m3,damping\n" + "".join(rows)


def nied_files(record: Simulated, header_error: int = 1) -> dict[str, bytes]:
    """A file for each component, by NIED's name for it. Its stated scale is times `header_error`."""
    quake, site, files = record.earthquake, record.site, {}
    for sensor, motion in record.motion.items():
        buried, (gal, full_scale) = sensor == "borehole", _SCALES[sensor]
        for axis, name in enumerate(("NS", "EW", "UD")):
            counts = np.rint(motion[axis] * 100 * full_scale / gal).astype(int) + _OFFSET_COUNTS
            kik_direction = axis + (1 if buried else 4)
            values = (
                nied_time(quake.origin_time.replace(second=0)),
                quake.latitude,
                quake.longitude,
                f"{quake.depth_km:g}",
                quake.mw,
                site.code,
                site.latitude,
                site.longitude,
                f"{ELEVATION_M - buried * (site.borehole_m or 0):g}",
                nied_time(record.start_time + PRE_TRIGGER),
                f"{RATE_HZ:g}Hz",
                f"{len(counts) / RATE_HZ:g}",
                kik_direction if site.borehole_m else "-".join(name),
                f"{gal * header_error}(gal)/{full_scale}",
                f"{np.abs(counts - counts.mean()).max() * gal * header_error / full_scale:.3f}",
                nied_time(record.start_time),
                "synthetic",
            )
            header = "".join(
                f"{k:<{LABEL_WIDTH}}{x}\n" for k, x in zip(LABELS, values, strict=True)
            )
            lines, rest = divmod(len(counts), 8)
            body = (("%8d " * 8 + "\n") * lines + "%8d " * rest + "\n" * bool(rest)) % tuple(
                counts.tolist()
            )
            suffix = name + ("" if not site.borehole_m else "1" if buried else "2")
            stamp = f"{quake.origin_time.astimezone(JST):%y%m%d%H%M}"
            files[f"{site.code}{stamp}.{suffix}"] = (header + body).encode()
    return files


def tar_of(files: Mapping[str, bytes]) -> bytes:
    buffer = io.BytesIO()
    with tarfile.open(fileobj=buffer, mode="w") as archive:
        for name, data in files.items():
            entry = tarfile.TarInfo(name)
            entry.size = len(data)
            archive.addfile(entry, io.BytesIO(data))
    return buffer.getvalue()


def _files(records: Iterable[Simulated]) -> dict[str, bytes]:
    return {name: data for record in records for name, data in nied_files(record).items()}


def write_files(folder: Path, files: Mapping[str, bytes]) -> None:
    folder.mkdir(parents=True, exist_ok=True)
    for name, data in files.items():
        if not (folder / name).exists() or (folder / name).read_bytes() != data:
            (folder / name).write_bytes(data)


def nied_time(time: datetime) -> str:
    return f"{time.astimezone(JST):%Y/%m/%d %H:%M:%S}"

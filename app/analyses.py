"""The analyses, each once: its options, its summary and its example. `analytics` has a module for each."""

from dataclasses import dataclass

from sitelake.analytics import options as o


@dataclass(frozen=True)
class Kind:
    options: type
    summary: str
    example: str


ANALYSES = {
    "ssr": Kind(
        o.SsrOptions,
        "Site amplification as the spectral ratio to a reference.",
        "kanto --reference IBRH13 --q 114,0.92 --plot ssr.png",
    ),
    "psr": Kind(
        o.PsrOptions,
        "Dispersion of the path-and-site ratio, against separation.",
        "kanto --station FKS011,FKS012,IBR003 --max-pga-m-s2 1 --plot psr.png",
    ),
    "invert": Kind(
        o.InvertOptions,
        "Separate site, path and source by generalized inversion.",
        "socal --reference MPM,WBM,WMF --plot inversion.png",
    ),
    "bedrock": Kind(
        o.BedrockOptions,
        "Absolute amplification, against a modelled bedrock spectrum.",
        "kansai --rock KBU --q 37,0.84 --reference CHY",
    ),
    "hvsr": Kind(
        o.HvsrOptions,
        "H/V curves and peaks, in noise and in earthquakes.",
        "survey --reject cox --geopsy hv-files --plot hv.png",
    ),
    "compare": Kind(
        o.CompareOptions,
        "How well the methods in the lake agree.",
        "socal --reference MPM --plot methods.png",
    ),
    "borehole": Kind(
        o.BoreholeOptions,
        "Transfer functions of KiK-net pairs and vertical arrays.",
        "kanto --station IBRH13 --profile layers.csv --plot borehole.png",
    ),
    "array": Kind(
        o.ArrayOptions,
        "Wave velocity, direction and coherence across a small array.",
        "circle --band-hz 2,15 --plot array.png",
    ),
    "intensity": Kind(
        o.IntensityOptions,
        "JMA intensity, PGA and PGV, and station coefficients.",
        "kanto --class-column landform --reference-class mountain",
    ),
    "map": Kind(
        o.MapOptions,
        "A kriged map of intensity or another quantity.",
        "tottori --observations felt.csv --hypocentre 35.275,133.35,11 --plot map.png",
    ),
}

"""What `vs30` stores and returns."""

from pathlib import Path

from sitelake.analytics.options import StrPath
from sitelake.analytics.result import Result, Stored
from sitelake.lake.schema import INTEGER, REAL, TEXT, Column, Table
from sitelake.lake.tables import common as c

VS30 = Table(
    "vs30",
    "result: one site",
    (
        Column(
            "vs30_m_s", REAL, "30 m over a shear wave's time through them; the profiles' median."
        ),
        Column("vs30_low_m_s", REAL, "The lower end of its range, meant to hold 95 times in 100."),
        Column("vs30_high_m_s", REAL, "The upper end."),
        Column("site_class", TEXT, "NEHRP's class, A to E."),
        Column("ec8_class", TEXT, "Eurocode 8's ground type, A to E."),
        Column("site_classes", TEXT, "Every NEHRP class within the range, such as C/D."),
        Column("ec8_classes", TEXT, "The same for Eurocode 8."),
        Column("top_m", REAL, "Half the shortest wave: the ground above is only averaged."),
        Column("depth_m", REAL, "Half the longest wave: the ground below is not seen."),
        Column("misfit", REAL, "The closest fit's root mean square, in ln velocity."),
        Column("n_profiles", INTEGER, "Profiles that fit."),
        Column("curve", TEXT, "The table, or the array's result and its methods."),
        c.RUN_ID,
    ),
)


VS_PROFILES = Table(
    "vs_profiles",
    "profile that fits, and layer that the waves reach",
    (
        Column("profile", INTEGER, "Its number; none is better than another."),
        Column("top_m", REAL, "The depth of the layer's top."),
        Column("bottom_m", REAL, "That of its bottom, or of the waves' reach."),
        Column("vs_m_s", REAL, "Its shear-wave velocity."),
        Column("vs30_m_s", REAL, "The profile's Vs30."),
        c.RUN_ID,
    ),
    order=("profile", "top_m"),
)


DISPERSION_CURVE = Table(
    "dispersion_curve",
    "frequency of the curve that `vs30` fitted",
    (
        c.FREQUENCY,
        Column("velocity_m_s", REAL, "The measured Rayleigh phase velocity."),
        Column("sigma_m_s", REAL, "Its error, as the fit took it."),
        Column("fitted_m_s", REAL, "The median of the profiles' fundamental modes."),
        Column("fitted_low_m_s", REAL, "Their 2.5th percentile."),
        Column("fitted_high_m_s", REAL, "Their 97.5th."),
        c.RUN_ID,
    ),
    order=("frequency_hz",),
)


class Vs30Result(Result):
    site = Stored(VS30)
    profiles = Stored(VS_PROFILES)
    curve = Stored(DISPERSION_CURVE)

    def summary(self) -> str:
        x = self.site.row(0, named=True)

        def among(name: str) -> str:
            others = [y for y in x[f"{name}es"].split("/") if y != x[name]]
            return str(x[name]) + f" (or {' or '.join(others)})" * bool(others)

        return (
            f"Vs30 {x['vs30_m_s']:.0f} m/s ({x['vs30_low_m_s']:.0f}–{x['vs30_high_m_s']:.0f}); "
            f"NEHRP class {among('site_class')}, Eurocode 8 type {among('ec8_class')}"
        )

    def to_dinver(self, path: StrPath) -> None:
        """Write the curve as Dinver 3 loads it: frequency, slowness in s/m, and its error factor."""
        rows = self.curve.select("frequency_hz", "velocity_m_s", "sigma_m_s").rows()
        lines = (f"{f:.6g}\t{1 / v:.6e}\t{1 + sigma / v:.5f}\n" for f, v, sigma in rows)
        Path(path).expanduser().write_text("".join(lines))

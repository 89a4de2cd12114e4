"""A surface-wave survey of one site, as another program would hand over its curve."""

import numpy as np

from sitelake.analytics.numerics.layers import rayleigh_velocity
from sitelake.synthetic.world import World

SITE = "SYNH03"


def dispersion_table(world: World) -> str:
    """The site's fundamental Rayleigh mode, with errors of 2%."""
    f, random = np.geomspace(3, 30, 16), np.random.default_rng([world.seed, 1 << 21])
    velocity = rayleigh_velocity(world.site(SITE).profile, f) * random.normal(1, 0.02, len(f))
    rows = (f"{x:.2f},{y:.0f}\n" for x, y in zip(f, velocity, strict=True))
    return "frequency_hz,velocity_m_s\n" + "".join(rows)

"""What `ssr` stores and returns."""

from sitelake.analytics.result import Result, Stored
from sitelake.analytics.tables import SITE_AMPLIFICATION


class SsrResult(Result):
    amplification = Stored(SITE_AMPLIFICATION)

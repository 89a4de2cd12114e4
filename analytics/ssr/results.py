"""What `ssr` stores and returns."""

from typing import TYPE_CHECKING

from sitelake.analytics.result import Result, Stored
from sitelake.analytics.tables import SITE_AMPLIFICATION

if TYPE_CHECKING:
    pass


class SsrResult(Result):
    amplification = Stored(SITE_AMPLIFICATION)

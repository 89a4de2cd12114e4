"""What `bedrock` stores and returns."""

from typing import TYPE_CHECKING

from sitelake.analytics.result import Result, Stored
from sitelake.analytics.tables import SITE_AMPLIFICATION, SOURCE_PARAMETERS

if TYPE_CHECKING:
    pass


class BedrockResult(Result):
    amplification = Stored(SITE_AMPLIFICATION)
    sources = Stored(SOURCE_PARAMETERS)

"""Amplification over modelled bedrock (Tsurugi, Tai, Kowada, Tatsumi and Irikura)."""

from typing import TYPE_CHECKING

from sitelake.analytics.bedrock.options import BedrockOptions
from sitelake.analytics.declaration import (
    AMPLIFICATION_OVERVIEW,
    AMPLIFICATION_PAGE,
    Layers,
    Listing,
    Method,
)

if TYPE_CHECKING:
    from sitelake.analytics.bedrock.results import BedrockResult

BEDROCK: "Method[BedrockResult]" = Method(
    __name__,
    "bedrock",
    summary="Absolute amplification, against a modelled bedrock spectrum.",
    example="kansai --rock KBU --q 37,0.84 --reference CHY",
    options=BedrockOptions,
    tags=("bedrock", "bedrock_fmax", "bedrock_relative"),
    section="Q and sources",
    report=(Listing("source_parameters"),),
    station_page=AMPLIFICATION_PAGE,
    overview=(*AMPLIFICATION_OVERVIEW, Layers("sources_on_map")),
)

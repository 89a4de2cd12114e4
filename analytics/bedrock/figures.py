"""Each station's amplification over bedrock."""

from collections.abc import Sequence

import polars as pl
from matplotlib.figure import Figure

from sitelake.analytics.bedrock.results import BedrockResult
from sitelake.analytics.figures.amplification import by_station


def bedrock(result: BedrockResult, asked: Sequence[str]) -> Figure:
    absolute = result.amplification.filter(pl.col("method") != "bedrock_relative")
    return by_station(
        absolute, asked, "Amplification over seismic bedrock: geometric mean ± 1σ over n events"
    )

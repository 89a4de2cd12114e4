"""What `bedrock` stores and returns."""

from sitelake.analytics.result import Result, Stored
from sitelake.analytics.tables import SITE_AMPLIFICATION, SOURCE_PARAMETERS, sources_summary
from sitelake.lake.schema import REAL, Column, Table
from sitelake.lake.tables import common as c

BEDROCK_SPECTRA = Table(
    "bedrock_spectra",
    "station and frequency, of the station's record with the widest band",
    (
        c.STATION_ID,
        c.RECORD_ID,
        c.FREQUENCY,
        Column("observed_m_s", REAL, "Its horizontal Fourier amplitude."),
        Column("bedrock_m_s", REAL, "That which the model gives on seismic bedrock, in case 1."),
        c.RUN_ID,
    ),
    order=("station_id", "frequency_hz"),
)


class BedrockResult(Result):
    amplification = Stored(SITE_AMPLIFICATION)
    sources = Stored(SOURCE_PARAMETERS)
    spectra = Stored(BEDROCK_SPECTRA)

    def summary(self) -> str:
        return "".join(sources_summary(self.sources))

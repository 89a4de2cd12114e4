"""What the report shows, section by section. A section with no data is left out."""

from sitelake.report.blocks import Chart, Table

HZ = "Frequency (Hz)"
_INVERSION, _BOREHOLE, _ARRAY = ("inversion",), ("borehole",), ("array",)
TRANSFER_FUNCTION = Chart("transfer_functions", HZ, "Gain", methods=_BOREHOLE)
HV_PEAKS = Table("hv_peaks", ("hvsr",))

SECTIONS: dict[str, tuple[Chart | Table, ...]] = {
    "Overview": (
        Chart("places", "Longitude (°E)", "Latitude (°N)", log="", is_map=True),
        Chart("coverage", "Hypocentral distance (km)", "Magnitude", log="x"),
        Table("results"),
        Table("warnings"),
        Table("left_out"),
        Table("rejects"),
    ),
    "Stations": (Table("stations", most_rows=1_000_000),),
    "PSR": (
        Chart("psr_scatter", "Separation (km)", "σ of log10 PSR", log="", methods=("psr",)),
        Table("psr_distance", ("psr",)),
        Table("psr_pairs", ("psr",)),
    ),
    "Q and sources": (
        Chart("path_q", HZ, "Q", methods=_INVERSION),
        Chart("path_attenuation", "Hypocentral distance (km)", "Attenuation", methods=_INVERSION),
        Chart("source_spectra", HZ, "Moment rate (N m)", methods=_INVERSION),
        Table("path_q_fit", _INVERSION),
        Table("source_parameters", ("inversion", "bedrock")),
        Table("inversion_dropped", _INVERSION),
    ),
    "H/V": (HV_PEAKS,),
    "Methods": (Table("agreement", ("compare",)),),
    "Boreholes": (
        Chart("peak_ratios", "Height above the base (m)", "Ratio", log="y", methods=_BOREHOLE),
        Table("resonances", _BOREHOLE),
    ),
    "Arrays": (
        Chart("array_velocity", HZ, "Velocity (m/s)", methods=_ARRAY),
        Chart("array_coherence", HZ, "Coherence", log="x", methods=_ARRAY),
        Chart("array_power", HZ, "Power over its area (1/Hz)", methods=_ARRAY),
        Table("array_limits", _ARRAY),
    ),
    "Maps": (
        Table("map_models", ("map",)),
        Table("intensities", ("intensity",)),
        Table("coefficients", ("intensity",)),
    ),
}

STATION_PAGE = (
    Chart(
        "station_curves",
        HZ,
        "Amplification, or H/V",
        methods=("ssr", "inversion", "bedrock", "hvsr"),
    ),
    TRANSFER_FUNCTION,
    Table("station_warnings"),
    Table("station_sensors"),
    HV_PEAKS,
    Table("station_pairs", ("psr",)),
)
BOREHOLES_SHOWN = 6

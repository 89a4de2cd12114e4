"""What `terms` stores and returns."""

from collections.abc import Sequence

from sitelake.analytics.options import split_names
from sitelake.analytics.result import Result, Stored
from sitelake.analytics.tables import N_EVENTS, N_STATIONS
from sitelake.lake.schema import INTEGER, LONG, REAL, SINGLE, TEXT, Column, Table
from sitelake.lake.tables import common as c

_KEY = (
    Column("measure", TEXT, "Such as PGA, SA(0.2) or FAS(5.0); for a flatfile, its own heading."),
    Column("period_s", REAL, "That of SA, or one over the frequency of FAS; else NULL."),
)
_ORDER = ("period_s", "measure")
_N_RECORDS = Column("n_records", INTEGER, "Number of records used.")
_TERM = (
    Column("term_ln", REAL, "The term, in natural logarithms. Few records draw it towards zero."),
    Column(
        "sigma_ln", REAL, "Its deviation given the trend, as in lme4; NULL if its group's is zero."
    ),
    Column("error_ln", REAL, "The same with the trend's own error, which all terms share."),
)

VARIANCE_COMPONENTS = Table(
    "variance_components",
    "measure",
    (
        *_KEY,
        Column("tau_ln", REAL, "τ, the deviation between events."),
        Column("phi_s2s_ln", REAL, "φS2S, the deviation between stations."),
        Column("phi_ss_ln", REAL, "φSS, that of the rest."),
        Column("phi_ln", REAL, "Within an event: √(φS2S² + φSS²)."),
        Column("sigma_ss_ln", REAL, "Single-station sigma: √(τ² + φSS²)."),
        Column("sigma_ln", REAL, "The total: √(τ² + φS2S² + φSS²)."),
        Column("tau_error_ln", REAL, "The standard error of τ; NULL if τ is zero."),
        Column("phi_s2s_error_ln", REAL, "The same of φS2S."),
        Column("phi_ss_error_ln", REAL, "The same of φSS."),
        Column("range_km", REAL, "Where the rests' correlation has fallen to 5%; NULL if unclear."),
        Column("range_error_km", REAL, "Its standard error, by a jackknife over events."),
        Column("nugget", REAL, "The share of the rests' variance that not even neighbours share."),
        _N_RECORDS,
        N_EVENTS,
        N_STATIONS,
        Column("reml_criterion", REAL, "−2 times the restricted log likelihood."),
        c.RUN_ID,
    ),
    order=_ORDER,
)

STATION_TERMS = Table(
    "station_terms",
    "measure and station",
    (
        *_KEY,
        c.STATION_ID,
        *_TERM,
        Column("phi_ss_ln", REAL, "The station's own φSS; NULL with under three records."),
        _N_RECORDS,
        c.RUN_ID,
    ),
    order=("station_id", *_ORDER),
)

EARTHQUAKE_TERMS = Table(
    "earthquake_terms",
    "measure and event",
    (*_KEY, c.EVENT_ID, *_TERM, _N_RECORDS, c.RUN_ID),
    order=("event_id", *_ORDER),
)

RECORD_TERMS = Table(
    "record_terms",
    "measure and record",
    (
        *_KEY,
        c.RECORD_ID.described("The record; NULL if a flatfile names none."),
        c.EVENT_ID,
        c.STATION_ID,
        Column("magnitude", REAL, "As given."),
        Column("r_km", REAL, "The distance R that was used."),
        Column("total_ln", SINGLE, "The residual from the fixed part."),
        Column("rest_ln", SINGLE, "That less the event's and the station's terms."),
        c.RUN_ID,
    ),
)

FIXED_EFFECTS = Table(
    "fixed_effects",
    "measure and predictor",
    (
        *_KEY,
        Column(
            "predictor", TEXT, "constant, magnitude, ln_r or r_km; with a prediction, its bias."
        ),
        Column("coefficient", REAL, "For ln of the measure, in a flatfile's units."),
        Column("error", REAL, "Its standard error."),
        c.RUN_ID,
    ),
    order=(*_ORDER, "predictor"),
)

RESIDUAL_CORRELATION = Table(
    "residual_correlation",
    "measure and bin of separation",
    (
        *_KEY,
        Column("from_km", REAL, "The bin's near edge."),
        Column("to_km", REAL, "Its far edge."),
        Column("separation_km", REAL, "The mean over its pairs."),
        Column("n_pairs", LONG, "Pairs of records of one event."),
        Column("semivariance", REAL, "Half the mean square difference of their rests, in ln²."),
        Column("correlation", REAL, "One less the semivariance over its sill."),
        Column("pair_sigma_log10", REAL, "The deviation of two stations' ratio that this implies."),
        Column("psr_sigma_log10", REAL, "The same as `psr` found it, at the nearest frequency."),
        c.RUN_ID,
    ),
    order=(*_ORDER, "from_km"),
)


class TermsResult(Result):
    components = Stored(VARIANCE_COMPONENTS)
    stations = Stored(STATION_TERMS)
    events = Stored(EARTHQUAKE_TERMS)
    records = Stored(RECORD_TERMS)
    fixed = Stored(FIXED_EFFECTS)
    correlation = Stored(RESIDUAL_CORRELATION)

    def summary(self) -> str:
        row = self.components.row(self._shown(), named=True)
        line = (
            f"{row['measure']}: τ {row['tau_ln']:.2f}, φS2S {row['phi_s2s_ln']:.2f}, "
            f"φSS {row['phi_ss_ln']:.2f}; "
            f"knowing the site takes σ from {row['sigma_ln']:.2f} to {row['sigma_ss_ln']:.2f}"
        )
        if self.settings["prediction"]:
            bias = self.fixed.filter(measure=row["measure"])["coefficient"].item()
            line += f"; the prediction's bias is {bias:+.2f}"
        if row["range_km"]:
            line += (
                f"; the rests correlate over {row['range_km']:.3g} ± {row['range_error_km']:.2g} km"
            )
        return line

    def _shown(self) -> int:
        """The row of the measure that stands for all: the nearest to 0.2 s."""
        return (self.components["period_s"] / 0.2).log().abs().arg_min() or 0

    def _station_ids(self, names: Sequence[str]) -> list[str]:
        if self.settings["flatfile"]:
            return split_names(names, self.stations["station_id"].unique())
        return super()._station_ids(names)

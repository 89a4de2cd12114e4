"""Each piece's unit and gain.

In order: an override's unit; the header's, unless it is SAC's; a response; --unit; SAC's IDEP.
"""

import polars as pl

from sitelake.etl import warnings
from sitelake.etl.metadata.epochs import SAME_GAIN
from sitelake.etl.metadata.findings import doubted, shown
from sitelake.etl.units import ACCELERATION, UNIT_FACTORS, parse_unit

MOST_GAIN_MISMATCH = 1.5
CALIBRATION = ("unit", "sensitivity", "gain", "band_low_hz", "band_high_hz", "flat")


def with_calibration(pieces: pl.DataFrame, any_metadata: bool) -> pl.DataFrame:
    """Add `CALIBRATION`, `response_id`, `basis` (whose word it is) and `in_counts`.

    `refusal` says why a response that was needed could not be used.
    """
    mismatch = pl.col("epoch_stages_gain") / pl.col("epoch_sensitivity").abs()
    mismatch = pl.max_horizontal(mismatch, 1 / mismatch)
    flat = pl.col("user_sensitivity_only").fill_null(False)
    sound = pl.col("epoch_response_fault").is_null() & (mismatch < MOST_GAIN_MISMATCH).fill_null(
        True
    )
    responds = pl.col("epoch_unit").is_not_null() & (sound | flat)
    # IDEP is often set on raw counts, which whole numbers give away.
    stated, idep = pl.col("unit").is_not_null(), pl.col("format").str.starts_with("SAC")
    corrected = stated & ~pl.col("whole_numbers").fill_null(False)
    basis = (
        pl.when(pl.col("user_unit").is_not_null())
        .then(pl.lit("user"))
        .when(stated & ~idep.fill_null(False))
        .then(pl.lit("header"))
        .when(responds & ~corrected)
        .then(pl.lit("response"))
        .when(pl.col("given_unit").is_not_null())
        .then(pl.lit("given"))
        .when(stated)
        .then(pl.lit("header"))
    )
    pieces = pieces.with_columns(basis=basis, mismatch=mismatch, responds=responds, flat=flat)
    pieces = _with_doubts(pieces, any_metadata)

    def by_basis(**choices: pl.Expr) -> pl.Expr:
        return pl.coalesce(
            pl.when(pl.col("basis") == x).then(value) for x, value in choices.items()
        )

    (user_unit, user_scale), (given_unit, given_scale) = (
        parsed_units(pieces, name) for name in ("user_unit", "given_unit")
    )
    # Peaks are scaled by this and spectra by the stages, so the two must be one.
    by_stages = pl.col("epoch_stages_gain") * pl.col("epoch_sensitivity").sign()
    sensitivity = (
        pl.when(~pl.col("flat"), pl.col("mismatch") > SAME_GAIN)
        .then(by_stages)
        .otherwise("epoch_sensitivity")
    )
    pieces = pieces.with_columns(
        unit=by_basis(
            user=user_unit, header=pl.col("unit"), response=pl.col("epoch_unit"), given=given_unit
        ),
        sensitivity=by_basis(
            user=1 / user_scale,
            header=1 / pl.col("scale"),
            response=sensitivity,
            given=1 / given_scale,
        ),
        gain=pl.col("user_gain").fill_null(1.0),
        response_id=by_basis(response=pl.col("epoch_response_id")),
    )
    in_units = (1 / pl.col("sensitivity")).round_sig_figs(9).is_in(UNIT_FACTORS).fill_null(False)
    in_counts = pl.col("response_id").is_not_null() | ~in_units | (pl.col("gain").abs() > 1e3)
    # Counts per unit belong to the sensitivity, which a record that stays in counts does without.
    per_unit = pl.when(pl.col("basis") == "user").then(pl.col("gain").abs()).otherwise(1.0)
    return pieces.with_columns(
        in_counts=in_counts,
        sensitivity=pl.col("sensitivity") * per_unit,
        gain=pl.col("gain") / per_unit,
    ).drop("mismatch", "responds")


def parsed_units(pieces: pl.DataFrame, column: str) -> tuple[pl.Expr, pl.Expr]:
    """The SI unit of a column of units as users write them, and the factor that converts to it."""
    units = {text: parse_unit(text) for text in pieces[column].drop_nulls().unique()}
    unit, scale = (
        pl.col(column).replace_strict(
            {text: x[i] for text, x in units.items()}, default=None, return_dtype=kind
        )
        for i, kind in enumerate((pl.String, pl.Float64))
    )
    return unit, scale


def _with_doubts(pieces: pl.DataFrame, any_metadata: bool) -> pl.DataFrame:
    basis, given, header = pl.col("basis"), pl.col("given_unit"), pl.col("unit")
    given_unit, given_scale = parsed_units(pieces, "given_unit")
    by_response, whole = basis == "response", basis.eq("response") & ~pl.col("flat")
    idep = pl.format("SAC's IDEP says n{}", header)
    gains = pl.format(
        "{}: its stages give {} counts per {} at {} Hz, but its sensitivity is {}",
        "channel",
        shown("epoch_stages_gain"),
        "epoch_unit",
        shown("epoch_reference_hz"),
        shown("epoch_sensitivity"),
    )
    why_none = (
        pl.when(pl.col("epoch_response_fault").is_not_null())
        .then(
            pl.format(
                "{}: {}; an override can give unit and gain", "channel", "epoch_response_fault"
            )
        )
        .when(pl.col("epoch_sensor").is_not_null())
        .then(pl.format("the metadata of {} have no response; ask for level=response", "channel"))
        .when("is_listed")
        .then(pl.format("no epoch of {} holds the record; check their dates", "channel"))
        .when(pl.col("namesakes").is_not_null())
        .then(
            pl.format(
                "the metadata describe {} only under {}; if one is meant, name it as an override's "
                "station and sensor",
                "channel",
                "namesakes",
            )
        )
        .otherwise(
            pl.format(
                "the metadata given lack {} of sensor {}; add some that have it, with --stations",
                "channel",
                "sensor",
            )
        )
    )
    refused = ~pl.col("responds") & (pl.col("mismatch") >= MOST_GAIN_MISMATCH)
    rate = pl.col("epoch_stated_rate_hz") / pl.col("sampling_rate_hz")
    last_word = "an override's unit has the last word"
    for code, when, message in (
        (
            warnings.UNIT_CONFLICT,
            by_response & given.is_not_null(),
            pl.format(f"--unit {{}} is not used, since there is a response; {last_word}", given),
        ),
        (
            warnings.UNIT_CONFLICT,
            basis.eq("header") & ((header != given_unit) | (pl.col("scale") != given_scale)),
            pl.format(
                f"--unit {{}} is not used, since the header states a unit; {last_word}", given
            ),
        ),
        (
            warnings.UNIT_CONFLICT,
            # IDEP has no way to state a scale other than nanometres, so only its quantity can conflict.
            basis.eq("given") & (header != given_unit),
            pl.format(
                "{}, and --unit {} is used in its place; an override's unit settles it", idep, given
            ),
        ),
        (
            warnings.UNIT_CONFLICT,
            by_response & header.is_not_null(),
            pl.format(
                f"{{}}, but the samples are whole, so the response is used; {last_word}", idep
            ),
        ),
        (
            warnings.UNIT_CONFLICT,
            basis.is_in(["header", "given"]) & pl.col("responds") & pl.col("format").eq("SAC"),
            pl.format(
                "{}, so the samples are taken as corrected and the response is not used; "
                "if they are counts, give an override's unit and gain",
                idep,
            ),
        ),
        (
            warnings.SENSITIVITY_MISMATCH,
            whole & (pl.col("mismatch") > SAME_GAIN),
            pl.format("{}; the stages are used, unless an override sets sensitivity_only", gains),
        ),
        (
            warnings.SENSITIVITY_MISMATCH,
            basis.is_null() & refused,
            pl.format("{}; neither is used, unless an override sets sensitivity_only", gains),
        ),
        (
            warnings.RESPONSE_WITHOUT_STAGES,
            whole & ~pl.col("epoch_tabulated") & (pl.col("epoch_unit") != ACCELERATION),
            pl.format(
                "the response of {} has no stages, so it is taken as flat, and amplitudes below the "
                "sensor's corner are too low; ask for level=response",
                "channel",
            ),
        ),
        (
            warnings.RESPONSE_GUESSED,
            by_response
            & (pl.col("epoch_sensor") != pl.col("sensor"))
            & (pl.col("epoch_sensor") != pl.col("recorded_sensor")),
            pl.format(
                "sensor {} has no metadata, so those of {} are used; an override's sensor confirms it",
                "sensor",
                "epoch_sensor",
            ),
        ),
        (
            warnings.RESPONSE_GUESSED,
            whole & ~rate.is_between(0.99, 1.01) & (rate > 0),
            pl.format(
                "{} is sampled at {} Hz, and its response was written for {} Hz; it is used, and may "
                "be wrong at the top of the band. Check the metadata's epoch",
                "channel",
                shown("sampling_rate_hz"),
                shown("epoch_stated_rate_hz"),
            ),
        ),
        (
            warnings.NO_RESPONSE,
            basis.is_null() & ~refused.fill_null(False) & ~pl.col("noise") & any_metadata,
            why_none,
        ),
    ):
        pieces = doubted(pieces, code, when, message)
    fault = pl.format("{}: {}", "channel", "epoch_response_fault")
    why = pl.format("{} {}", "station_id", pl.coalesce(fault, pl.when(refused).then(gains)))
    return pieces.with_columns(refusal=pl.when(basis.is_null()).then(why))

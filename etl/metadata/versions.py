"""One version of each channel of a record: not raw and corrected overlaid, nor two epochs joined."""

import polars as pl

from sitelake.etl import warnings
from sitelake.etl.metadata.findings import Findings, doubted
from sitelake.etl.spans import SECOND, as_text
from sitelake.etl.units import DERIVATIVES_TO_ACCELERATION

VOLUME = pl.col("format").str.extract(r" V(\d)A?$").cast(pl.Int8)
"""Of an agency's file: 0 for counts, 1 for uncorrected motion, 2 for corrected."""
_STAGE = VOLUME.fill_null(pl.col("band_low_hz").is_not_null().cast(pl.Int8) + 1)
"""The same for any file. One that states a high-pass filter is corrected."""
_CHANNEL = ("record_id", "channel")
_USUAL_S_KM_S = 3.5
_ANOTHER_VERSION = pl.format("another version of it is used: {}", "best_path")


def with_setup(pieces: pl.DataFrame) -> pl.DataFrame:
    """Add `setup`, which is equal in pieces that can be joined. A header's scale may differ."""
    own_scale = pl.col("basis").eq_missing("header")
    responded = pl.col("response_id").is_not_null()
    setup = pl.struct(
        *("sampling_rate_hz", "unit", "basis", "gain", "flat", "band_low_hz", "band_high_hz"),
        *("azimuth_deg", "dip_deg", "epoch_azimuth_deg", "epoch_dip_deg"),
        *("user_axis", "user_azimuth_deg", "user_dip_deg"),
        pl.when(~own_scale).then(pl.col("sensitivity").round_sig_figs(4)).alias("sensitivity"),
        pl.when(responded).then(pl.col("epoch_band_low_hz").round_sig_figs(2)).alias("corner"),
        _STAGE.alias("stage"),
    )
    return pieces.with_columns(setup=setup.hash())


def chosen_versions(members: pl.DataFrame, findings: Findings) -> pl.DataFrame:
    """The version that holds the S wave; of several, the calibrated, corrected, acceleration, longest.

    Files of one version that cover one time get a `preference`, for the case that they disagree.
    """
    members = _at_one_rate(members, findings)
    start, end = (
        pl.max_horizontal("start_time", "cut_start"),
        pl.min_horizontal("end_time", "cut_end"),
    )
    s_wave = (
        pl.col("event_origin_time") + pl.col("epicentral_km").fill_null(0) / _USUAL_S_KM_S * SECOND
    )
    versions = members.group_by(*_CHANNEL, "setup").agg(
        pl.col("path").min(),
        begins=start.min(),
        ends=end.max(),
        holds=((start <= s_wave) & (s_wave < end)).any(),
        calibrated=pl.col("unit").first().is_not_null(),
        derivatives=-pl.col("unit")
        .first()
        .replace_strict(DERIVATIVES_TO_ACCELERATION, default=0, return_dtype=pl.Int8),
        corrected=~pl.col("in_counts").first(),
        stage=_STAGE.first(),
        filtered=pl.col("band_low_hz").first().is_not_null(),
        seconds=(end - start).sum() // SECOND,
        name=pl.col("source_hash").min(),
    )
    order = (
        "holds",
        "calibrated",
        "derivatives",
        "corrected",
        "stage",
        "filtered",
        "seconds",
        "path",
        "name",
    )
    best = versions.sort(*order, "begins").unique(_CHANNEL, keep="last")
    members = members.join(
        best.select(*_CHANNEL, pl.col("setup", "path", "begins", "ends").name.prefix("best_")),
        on=_CHANNEL,
    )
    kept = pl.col("setup") == pl.col("best_setup")
    copy = (start < pl.col("best_ends") - SECOND) & (end > pl.col("best_begins") + SECOND)
    findings.leave_pieces(
        members.filter(~kept),
        pl.when(copy)
        .then(_ANOTHER_VERSION)
        .otherwise(pl.lit("its gain or direction is not that of the rest of the record")),
    )
    change = (
        pl.when(start >= pl.col("best_ends") - SECOND).then("best_ends").otherwise("best_begins")
    )
    cut = doubted(
        members.filter(~kept, ~copy, end - start > SECOND),
        warnings.EPOCH_CHANGES,
        pl.lit(True),
        pl.format(
            "the setup of {} changes at {}, so the record is cut there", "channel", as_text(change)
        ),
    )
    findings.warn_of_doubts(
        cut.select("record_id", "event_id", "station_id", "^.*epoch_changes.*$")
    )
    return _with_preference(members.filter(kept).drop("^best_.*$"))


def _at_one_rate(members: pl.DataFrame, findings: Findings) -> pl.DataFrame:
    """Keep each record's rate that has the most components; of those the corrected, then the highest."""
    rate, at_rate = pl.col("sampling_rate_hz"), ("record_id", "sampling_rate_hz")
    members = members.with_columns(
        channels=pl.col("channel").n_unique().over(at_rate), stage=_STAGE.max().over(at_rate)
    )
    best = members.sort("channels", "stage", rate, "path").unique("record_id", keep="last")
    members = members.join(
        best.select("record_id", best=rate, best_stage="stage", best_path="path"),
        on="record_id",
        maintain_order="left",
    )
    kept = rate == pl.col("best")
    copy = kept.any().over(_CHANNEL) & (pl.col("stage") != pl.col("best_stage"))
    findings.leave_pieces(members.filter(~kept & copy), _ANOTHER_VERSION)
    reason = pl.format("{} is at {} Hz, and the record at {} Hz", "channel", rate, "best")
    findings.leave_pieces(members.filter(~kept & ~copy), reason, "record_id")
    return members.filter(kept).drop("channels", "stage", "^best.*$")


def _with_preference(members: pl.DataFrame) -> pl.DataFrame:
    """Counts come first where they are wanted, then the higher file. With no rival it is 0."""
    files = members.group_by(*_CHANNEL, "source_hash").agg(
        pl.col("start_time").min(),
        pl.col("end_time").max(),
        pl.col("rank").first(),
        apt=pl.col("whole_numbers").all() == pl.col("in_counts").first(),
    )
    files = files.filter(pl.len().over(_CHANNEL) > 1)
    ends, starts = (pl.col(x, f"{x}_right") for x in ("end_time", "start_time"))
    shorter = pl.min_horizontal(
        pl.col(f"end_time{x}") - pl.col(f"start_time{x}") for x in ("", "_right")
    )
    rivals = (
        files.join(files, on=_CHANNEL)
        .filter(
            pl.col("source_hash") != pl.col("source_hash_right"),
            2 * (pl.min_horizontal(ends) - pl.max_horizontal(starts)) > shorter,
        )
        .unique([*_CHANNEL, "source_hash"])
        .select(
            *_CHANNEL,
            "source_hash",
            preference=pl.struct("apt", "rank").rank("dense").over(_CHANNEL),
        )
    )
    return members.join(rivals, on=[*_CHANNEL, "source_hash"], how="left").with_columns(
        pl.col("preference").fill_null(0)
    )

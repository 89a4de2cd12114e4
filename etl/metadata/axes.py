"""Which channel of a record is which axis, and where it points.

In order: an override, --channels, the metadata, the header, and the channel's name. Stated
directions yield to the names if together they cannot be three axes.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import polars as pl

from sitelake.etl import warnings
from sitelake.etl.metadata.channels import DIRECTIONS, parse_channels
from sitelake.etl.metadata.epochs import SAME_DEGREES
from sitelake.etl.metadata.findings import Findings, doubted
from sitelake.lake.errors import InputError

VERTICAL = 2
_STATING = ("", "epoch_", "user_")
_CLAIMS = (
    *("channel", "direction", "given_channels", "user_axis", "format"),
    *(f"{who}{x}_deg" for who in _STATING for x in ("azimuth", "dip")),
)
_PAIRS = ("NE", "12", "23", "YX", "LT", "RT")
"""The codes of two horizontals, the first axis first. Of several pairs the earliest is used."""
_TURNED_FORMATS = ("SAF",)
"""Their channels are called north and east wherever they point."""


@dataclass
class _Channel:
    name: str
    code: str
    azimuth: float | None = None
    dip: float | None = None
    by_user: bool = False

    @property
    def upright(self) -> bool:
        return abs(self.dip or 0) > 45


@dataclass
class _Decision:
    channels: list[_Channel]
    conflict: str | None = None
    guess: str | None = None
    ordered: bool = False
    """Whether --channels applied."""
    left_out: dict[str, str] = field(default_factory=dict)


def with_axes(members: pl.DataFrame, findings: Findings) -> pl.DataFrame:
    """Add `axis`, and decide `azimuth_deg` and `dip_deg`. Records that claim the same are decided once."""
    channels = members.unique(["record_id", "channel"]).sort("channel")
    records = channels.group_by("record_id").agg(claims=pl.struct(_CLAIMS))
    records = records.with_columns(
        kind=pl.col("claims").list.eval(pl.element().struct.json_encode()).list.join("")
    )
    rows: list[tuple[Any, ...]] = []
    for claims, kind in records.unique("kind").select("claims", "kind").iter_rows():
        try:
            x = _decided(claims)
        except InputError as error:
            rows += [
                (kind, c["channel"], None, None, None, str(error), None, None, True) for c in claims
            ]
            continue
        notes = x.conflict, x.guess, x.ordered
        rows += [
            (kind, c.name, axis, c.azimuth, c.dip, None, *notes)
            for axis, c in _numbered(x.channels)
        ]
        rows += [(kind, name, None, None, None, why, *notes) for name, why in x.left_out.items()]
    schema = {"kind": pl.String, "channel": pl.String, "axis": pl.Int32}
    schema |= dict.fromkeys(("azimuth_deg", "dip_deg"), pl.Float64)
    schema |= dict.fromkeys(("no_axis", "conflict", "guess"), pl.String) | {"ordered": pl.Boolean}
    members = (
        members.drop("azimuth_deg", "dip_deg")
        .join(records.select("record_id", "kind"), on="record_id")
        .join(pl.DataFrame(rows, schema, orient="row"), on=["kind", "channel"])
    )
    marked = members.drop_nulls("given_channels")
    if not marked["ordered"].any():
        findings.warn(
            warnings.OVERRIDE_UNUSED,
            marked.sort("path").head(1).select("path"),
            "--channels was not applied: it is for three channels whose names tell no vertical. "
            "An override's axis holds for any channel",
        )
    left_out, lost = pl.col("axis").is_null(), pl.col("axis").count().over("record_id") == 0
    findings.leave_pieces(members.filter(lost), pl.col("no_axis"), "record_id")
    findings.leave_pieces(members.filter(left_out, ~lost), pl.col("no_axis"))
    members = members.filter(~left_out)
    for code, name in ((warnings.AXES_CONFLICT, "conflict"), (warnings.AXES_GUESSED, "guess")):
        members = doubted(members, code, pl.col(name).is_not_null(), pl.col(name))
    return members.drop("kind", "no_axis", "conflict", "guess", "ordered")


def _decided(claims: Sequence[dict[str, Any]]) -> _Decision:
    named = _by_name([_Channel(x["channel"], x["direction"]) for x in claims])
    decision = _Decision([replace(x) for x in named])
    _take_stated(decision, named, claims)
    order = claims[0]["given_channels"]
    axes: list[str | None] = [None] * len(claims)
    if order and _can_be_ordered(named):
        axes, decision.ordered = list(parse_channels(order)), True
    for channel, claim, axis in zip(decision.channels, claims, axes, strict=True):
        if axis := claim["user_axis"] or axis:
            channel.azimuth, channel.dip = DIRECTIONS[axis]
            channel.code = {"S": "N", "W": "E"}.get(axis, axis)
        for name in ("azimuth", "dip"):
            if (value := claim[f"user_{name}_deg"]) is not None:
                setattr(channel, name, value)
        channel.by_user = bool(axis) or claim["user_azimuth_deg"] is not None
    if any(x.by_user for x in decision.channels):
        decision.conflict = None
    _rename_flat_vertical(decision.channels, named, claims)
    _find_vertical(decision, _remedy(named))
    _choose_horizontals(decision)
    _check_right_angle(decision, named)
    if claims[0]["format"] not in _TURNED_FORMATS:
        _check_names(decision, named)
    return decision


def _can_be_ordered(named: Sequence[_Channel]) -> bool:
    return len(named) == 3 and not any(x.upright for x in named)


def _remedy(named: Sequence[_Channel]) -> str:
    if _can_be_ordered(named):
        return "say with --channels, or an override's axis"
    parted = ", and its sensor if they are of several" if len(named) > 3 else ""
    return f"give each an override's axis{parted}"


def _by_name(channels: list[_Channel]) -> list[_Channel]:
    codes = {x.code for x in channels}
    for x in channels:
        if (
            x.code in ("U", "V") and not {"U", "V", "W"} <= codes
        ):  # not Galperin's three tilted axes
            x.code = "Z"
        if x.code in ("N", "E", "Z") or (x.code == "D" and len(x.name) != 3) or x.name == "DWN":
            x.azimuth, x.dip = DIRECTIONS[x.code]
    numbers = [int(x.code) for x in channels if x.code.isdecimal()]
    are_azimuths = max(numbers, default=0) > 36 and max(numbers) <= 360
    for x in channels:
        if x.code.isdecimal() and are_azimuths:
            x.azimuth, x.dip = int(x.code) % 360, 0.0
        elif x.code.isdecimal():
            x.code = str(int(x.code))
    return channels


def _take_stated(
    decision: _Decision, named: Sequence[_Channel], claims: Sequence[dict[str, Any]]
) -> None:
    # A vertical at −180 has SEED's dip where SAC wants the angle from up, and so may the others.
    as_dips = {-180: -90.0, -90: 0.0} if any(x["dip_deg"] == -180 for x in claims) else {}
    for channel, claim in zip(decision.channels, claims, strict=True):
        header = {
            "azimuth": claim["azimuth_deg"],
            "dip": as_dips.get(claim["dip_deg"], claim["dip_deg"]),
        }
        if claim["dip_deg"] == -90 and as_dips:
            decision.conflict = "CMPINC holds dips, not angles from up, and is read so"
        for name in ("dip", "azimuth"):
            values = [x for x in (claim[f"epoch_{name}_deg"], header[name]) if x is not None]
            if values:
                setattr(channel, name, values[0])
            apart = _degrees_apart(values[0], values[-1]) if values else 0
            if apart > SAME_DEGREES and (name == "dip" or not channel.upright):
                decision.conflict = (
                    f"the {name} of {channel.name} is {values[1]:g}° in the header and {values[0]:g}° "
                    "in the metadata, which prevail; an override settles it"
                )
    pairs = list(zip(decision.channels, named, strict=True))
    odd = [
        (x, by_name)
        for x, by_name in pairs
        if by_name.dip is not None and x.upright != by_name.upright
    ]
    if odd:
        whole = len(pairs) == 3 and sum(x.upright for x, _ in pairs) == 1
        stated = ", ".join(f"{x.name} has a dip of {x.dip:g}°" for x, _ in odd)
        decision.conflict = (
            f"{stated}, against the name; the {'dips' if whole else 'names'} are used"
        )
        decision.conflict += ", unless an override gives the axis"
        for x, by_name in odd:
            if not whole:
                x.dip = by_name.dip


def _rename_flat_vertical(
    channels: Sequence[_Channel], named: Sequence[_Channel], claims: Sequence[dict[str, Any]]
) -> None:
    """A channel called vertical that lies flat takes the place of the one that stands in its stead.

    Its name then tells no azimuth.
    """
    vacant = (y.code for x, y in zip(channels, named, strict=True) if x.upright and not y.upright)
    for x, by_name, claim in zip(channels, named, claims, strict=True):
        if x.code == "Z" and not x.upright:
            x.code, by_name.azimuth = next(vacant, ""), None
            if all(claim[f"{who}azimuth_deg"] is None for who in _STATING):
                x.azimuth = None


def _find_vertical(decision: _Decision, remedy: str) -> None:
    channels = decision.channels
    names = ", ".join(x.name for x in channels)
    upright = [x for x in channels if x.upright]
    if len(upright) > 1:
        raise InputError(f"cannot tell which of {names} is vertical; {remedy}")
    unknown = [x for x in channels if not x.by_user and x.code not in "NERTLXY"]
    if upright:
        upright[0].code = "Z"
    elif len(channels) == 3 and all(x.dip for x in channels):  # three tilted axes
        channels[-1].code = "Z"
    elif len(channels) == 3 and unknown and (len(unknown) == 1 or unknown[-1].code.isdecimal()):
        sure = len(unknown) == 1 and {"N", "E"} <= {x.code for x in channels}
        unknown[-1].code, unknown[-1].dip = "Z", None
        if not sure:
            taken = f"{unknown[-1].name} is taken"
            decision.guess = f"cannot tell which of {names} is vertical, and {taken}; {remedy}"
    elif len(channels) > 2 and not {"N", "E"} <= {x.code for x in channels}:
        raise InputError(f"cannot tell which of {names} is vertical; {remedy}")
    elif any(x.code.isdecimal() and x.dip is None for x in unknown):
        decision.guess = (
            f"nothing says where {names} point, and none is taken as vertical; {remedy}"
        )


def _choose_horizontals(decision: _Decision) -> None:
    """A file may hold rotated copies beside the originals."""
    flat = [x for x in decision.channels if x.code != "Z"]
    if len(flat) > 2:
        codes = [x.code for x in flat]
        pair = next((x for x in _PAIRS if all(codes.count(code) == 1 for code in x)), None)
        if pair is None:
            names = ", ".join(x.name for x in flat)
            raise InputError(
                f"{names} are more than two horizontals; part them with an override's sensor"
            )
        used = " and ".join(x.name for x in flat if x.code in tuple(pair))
        decision.left_out = {
            x.name: f"the horizontals are {used}" for x in flat if x.code not in tuple(pair)
        }
        decision.channels = [x for x in decision.channels if x.name not in decision.left_out]


def _check_right_angle(decision: _Decision, named: Sequence[_Channel]) -> None:
    flat = [x for axis, x in _numbered(decision.channels) if axis != VERTICAL]
    if len(flat) < 2 or flat[0].azimuth is None or flat[1].azimuth is None:
        return
    if flat[0].azimuth == flat[1].azimuth and flat[0].by_user and flat[1].by_user:
        flat[1].azimuth = (flat[0].azimuth + 90) % 360  # One row has turned the whole sensor.
    elif abs(math.sin(math.radians(flat[0].azimuth - flat[1].azimuth))) <= 0.5:
        stated = " and ".join(f"{x.name} points to {x.azimuth:g}°" for x in flat)
        by_name = {x.name: x.azimuth for x in named}
        for x in flat:
            x.azimuth = by_name[x.name]
        then = (
            "north is unknown" if any(x.azimuth is None for x in flat) else "their names are used"
        )
        decision.conflict = f"{stated}, which is no right angle, so {then}; an override settles it"


def _check_names(decision: _Decision, named: Sequence[_Channel]) -> None:
    """A horizontal is against its name if it lies nearer the other axis. Half a turn is only a polarity."""
    by_name = {x.name: x.azimuth for x in named}
    odd = [
        f"{x.name} points to {x.azimuth:g}°"
        for x in decision.channels
        if x.code != "Z"
        and x.azimuth is not None
        and (meant := by_name[x.name]) is not None
        and 45 < _degrees_apart(x.azimuth, meant) < 135
    ]
    if odd and not decision.conflict and not any(x.by_user for x in decision.channels):
        decision.conflict = (
            f"{' and '.join(odd)}, against the name; the azimuths are used, "
            "unless an override gives the axis"
        )


def _degrees_apart(one: float, other: float) -> float:
    return abs((one - other + 180) % 360 - 180)


def _numbered(channels: Sequence[_Channel]) -> list[tuple[int, _Channel]]:
    def is_second(x: _Channel) -> bool:
        if len(x.code) > 1 and x.azimuth is not None:  # named by its azimuth
            return 45 < x.azimuth % 180 < 135
        return x.code not in tuple("N1YLR")

    flat = sorted((x for x in channels if x.code != "Z"), key=lambda x: (is_second(x), x.name))
    lone_second = len(flat) == 1 and is_second(flat[0])
    upright = [(VERTICAL, x) for x in channels if x.code == "Z"]
    return [*enumerate(flat, int(lone_second)), *upright]

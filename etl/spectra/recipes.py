"""Recipes: named, frozen settings that turn a record into spectra. `docs/spectra.md` explains each."""

import tomllib
from collections.abc import Mapping
from functools import lru_cache
from importlib.resources import files
from pathlib import Path
from typing import Annotated, Any, Literal, Self

import numpy as np
import polars as pl
import xxhash
from pydantic import BaseModel, ConfigDict, Field, model_validator

from sitelake.etl.readers.text import check_encoding, decode
from sitelake.lake.errors import InputError, suggestion
from sitelake.lake.settings import validated
from sitelake.lake.snapshot import Snapshot

Positive = Annotated[float, Field(gt=0)]
NotNegative = Annotated[float, Field(ge=0)]
Horizontal = Literal["quadratic_mean", "vector_sum", "geometric_mean", "larger", "azimuth"]


class _Settings(BaseModel):
    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False)


class Window(_Settings):
    start: Literal["s", "p", "continuous"]
    length_s: Annotated[float, Field(gt=0, le=3600)]
    lead_s: NotNegative = 0.0
    per_km_s: NotNegative = 0.0
    source_durations: NotNegative = 0.0
    min_length_s: Positive | None = None
    overlap: Annotated[float, Field(ge=0, le=0.95)] = 0.0
    taper: Annotated[float, Field(ge=0, le=1)] = 0.1
    longest_taper_s: Positive | None = None


class Smoothing(_Settings):
    kind: Literal["konno_ohmachi", "parzen", "hann", "none"]
    bandwidth: Positive
    of: Literal["amplitude", "power"] = "amplitude"

    @model_validator(mode="after")
    def _bandwidth_suits_kind(self) -> Self:
        if self.kind != "none" and (self.bandwidth >= 5) != (self.kind == "konno_ohmachi"):
            raise ValueError(
                f"has a bandwidth of {self.bandwidth:g}, which does not suit {self.kind}: "
                "Konno-Ohmachi takes b of 5 or more, Parzen and Hann under 5 Hz"
            )
        return self


class Noise(_Settings):
    length_s: Positive | None = None
    min_length_s: Positive = 2.0
    min_snr: NotNegative = 3.0


class Grid(_Settings):
    min_hz: Positive
    max_hz: Positive
    count: Annotated[int, Field(ge=2, le=10_000)]
    spacing: Literal["log", "linear"] = "log"

    @model_validator(mode="after")
    def _rises(self) -> Self:
        if np.any(np.diff(self.frequencies()) <= 0):
            raise ValueError("needs max_hz above min_hz, and steps of 0.00001 Hz or more")
        return self

    def frequencies(self) -> np.ndarray:
        return _frequencies(self).copy()


@lru_cache(maxsize=16)
def _frequencies(grid: Grid) -> np.ndarray:
    space = np.geomspace if grid.spacing == "log" else np.linspace
    return np.asarray(space(grid.min_hz, grid.max_hz, grid.count)).round(5)


class Recipe(_Settings):
    name: Annotated[str, Field(pattern=r"^\w[\w.+ -]*$")]
    window: Window
    smoothing: Smoothing
    grid: Grid
    noise: Noise = Noise()
    horizontal: Horizontal = "quadratic_mean"
    azimuth_deg: float | None = None
    min_cycles: Annotated[float, Field(ge=1)] = 3.0

    @model_validator(mode="after")
    def _azimuth_goes_with_horizontal(self) -> Self:
        if (self.horizontal == "azimuth") != (self.azimuth_deg is not None):
            raise ValueError('azimuth_deg and horizontal = "azimuth" go together')
        return self

    @property
    def for_noise(self) -> bool:
        return self.window.start == "continuous"

    def derived(self, suffix: str, where: str, **changes: Any) -> "Recipe":
        """A variant that an analysis needs, checked like any other."""
        name = {"name": f"{self.name}+{suffix}"}
        return validated(Recipe, self.model_dump() | changes | name, where)


def builtin_recipes() -> dict[str, dict[str, Any]]:
    folder = files("sitelake.etl.spectra") / "builtin_recipes"
    return {
        file.name.removesuffix(".toml"): tomllib.loads(file.read_text("utf-8"))
        for file in sorted(folder.iterdir(), key=lambda file: file.name)
    }


def stored_recipes(snapshot: Snapshot) -> dict[str, Recipe]:
    rows = snapshot.read("recipes").select("recipe", "settings").iter_rows()
    return {name: Recipe.model_validate_json(settings) for name, settings in rows}


def default_recipes(snapshot: Snapshot) -> list[str]:
    """The default recipe for each kind of record in the lake."""
    kinds = set(snapshot.scan("records").select(pl.col("event_id").is_null()).collect().to_series())
    return [("s-wave", "noise")[noise] for noise in sorted(kinds or {False})]


def find_recipe(given: object, snapshot: Snapshot) -> Recipe:
    """By its name, as the lake froze it or else as built in; or from a TOML file or a dictionary."""
    if isinstance(given, Mapping):
        recipe = extended_recipe(dict(given), "custom", "recipe")
        content = xxhash.xxh32_hexdigest(recipe.model_dump_json().encode())
        return (
            recipe if "name" in given else recipe.model_copy(update={"name": f"custom-{content}"})
        )
    name_or_file = str(given)
    stored, builtin = stored_recipes(snapshot), builtin_recipes()
    if name_or_file in stored:
        return stored[name_or_file]
    if name_or_file in builtin:
        return validated(Recipe, builtin[name_or_file] | {"name": name_or_file}, name_or_file)
    path = Path(name_or_file)
    if path.is_file():
        return extended_recipe(read_toml(path), path.stem, str(path))
    if path.suffix == ".toml":
        raise InputError(f"{path} does not exist")
    raise InputError(f"there is no recipe {path}; {suggestion(name_or_file, {*stored, *builtin})}")


def extended_recipe(settings: dict[str, Any], name: str, where: str) -> Recipe:
    """A user's recipe gives only what differs from the built-in one that it `extends`."""
    builtin, base = builtin_recipes(), str(settings.get("extends", "s-wave"))
    if base not in builtin:
        raise InputError(
            f"{where}: there is no built-in recipe {base}; {suggestion(base, builtin)}"
        )
    merged = builtin[base] | {"name": name}
    for key, value in settings.items():
        both_sections = isinstance(value, dict) and isinstance(merged.get(key), dict)
        merged[key] = merged[key] | value if both_sections else value
    merged.pop("extends", None)
    recipe = validated(Recipe, merged, where)
    if recipe.name in builtin:
        raise InputError(f"{where}: {recipe.name} is a built-in recipe's name; set another `name`")
    return recipe


def read_toml(path: Path) -> dict[str, Any]:
    try:
        check_encoding(data := path.read_bytes())
        return tomllib.loads(decode(data))
    except (tomllib.TOMLDecodeError, InputError) as error:
        raise InputError(f"{path} is not valid TOML: {error}") from None
    except OSError as error:
        raise InputError(f"{path} cannot be opened: {error.strerror}") from None

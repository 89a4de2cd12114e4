import numpy as np
import polars as pl
import pytest

import sitelake
from sitelake.etl import brune


def test_kappa0_is_recovered_within_its_errors(trapped):
    network, lake = trapped("kappa")
    result = lake.kappa()
    errors = result.sites["kappa0_s"].to_numpy() - network.kappa0_s(result.sites["station_id"])
    assert np.abs(errors).max() < 0.005
    assert np.mean(np.abs(errors) < 2 * result.sites["error_s"].to_numpy()) > 0.85
    # The slope of f^0.3 / (150 × 3.5) at 16 Hz.
    assert result.sites[0, "kappa_s_per_km"] == pytest.approx(0.3 * 16**-0.7 / 525, rel=0.4)
    assert result.warnings.is_empty()
    assert result.plot(stations="S02").axes[0].get_title().startswith("S02 κ0")


def test_the_macros_equal_plain_least_squares(trapped):
    _, lake = trapped("kappa", n_events=8, n_stations=4)
    result = lake.kappa()
    first = result.records.row(0, named=True)
    f, log_amp, magnitude = (
        lake.sql(
            "SELECT frequency_hz, log_amp, magnitude FROM observations() "
            "WHERE record_id = $x AND frequency_hz BETWEEN 10 AND 25",
            {"x": first["record_id"]},
        )
        .to_numpy()
        .T
    )
    flattened = np.log(
        10**log_amp / brune.acceleration_shape(f, brune.corner_hz(brune.moment_nm(magnitude)))
    )
    assert first["kappa_s"] == pytest.approx(np.polyfit(f, flattened, 1)[0] / -np.pi)
    design = np.column_stack([result.records["station_id"].to_dummies(), result.records["r_km"]])
    terms = np.linalg.lstsq(design, result.records["kappa_s"])[0]
    np.testing.assert_allclose(
        [*result.sites["kappa0_s"], result.sites[0, "kappa_s_per_km"]], terms
    )


def test_a_records_error_is_the_scatter_that_roughness_gives(trapped):
    _, lake = trapped(n_events=10, flat_log10=0, smooth_log10=0)
    result = lake.kappa()
    assert result.records["error_s"].mean() == pytest.approx(
        result.sites["sigma_s"].mean(), rel=0.25
    )


def test_what_cannot_be_measured_is_explained(trapped):
    _, lake = trapped("kappa", n_events=4, n_stations=3)
    with pytest.raises(sitelake.InputError, match="beyond recipe"):
        lake.kappa(band_hz=(10, 40))
    with pytest.raises(sitelake.AnalysisError, match=r"corner under 0\.25 Hz"):
        lake.kappa(band_hz=(0.5, 5))
    with pytest.raises(sitelake.AnalysisError, match="--kappa-s-per-km"):
        lake.kappa(events="E01", min_events=1)
    fixed = lake.kappa(events="E01", min_events=1, kappa_s_per_km=1e-4)
    expected = fixed.records.select(pl.col("kappa_s") - 1e-4 * pl.col("r_km")).to_series()
    np.testing.assert_allclose(fixed.sites["kappa0_s"], expected)

"""The sparse fit against the same likelihood written out densely, and against lme4."""

import numpy as np
import polars as pl
import pytest
from scipy.optimize import minimize

from flatfiles import planted
from sitelake.analytics.terms import reml
from support import real


@pytest.mark.parametrize(
    "design",
    [
        {"n_events": 12, "n_stations": 25, "each": (1, 12)},
        {"n_events": 40, "n_stations": 7, "each": (1, 5)},
        {"n_events": 15, "n_stations": 15, "each": (3, 9), "tau": 0, "seed": 3},
        {"n_events": 10, "n_stations": 12, "each": (6, 12), "tau": 30},
    ],
)
def test_it_finds_the_maximum_of_the_dense_likelihood(design):
    rows = planted(**design)
    rows = pl.concat([rows, rows.head(3).with_columns(pl.col("SA(0.2)") * 1.3)])
    y, x = (
        np.log(rows["SA(0.2)"].to_numpy()),
        np.column_stack([np.ones(len(rows)), np.log(rows["rhypo"])]),
    )
    y -= 1.3 * rows["magnitude"].to_numpy()
    groups = [np.unique(rows[name], return_inverse=True)[1] for name in ("event_id", "station_id")]
    zs = [np.eye(group.max() + 1)[group] for group in groups]

    def dense(deviations):
        v = sum(s * s * z @ z.T for s, z in zip(deviations, [*zs, np.eye(len(y))], strict=True))
        inverse = np.linalg.inv(v)
        information = x.T @ inverse @ x
        p = inverse - inverse @ x @ np.linalg.solve(information, x.T @ inverse)
        logs = np.linalg.slogdet(v)[1] + np.linalg.slogdet(information)[1]
        return logs + y @ p @ y + (len(y) - 2) * np.log(2 * np.pi), inverse, p, information

    fit = reml.fit(y, x, *groups, x[:, 1:] ** 2)
    best = minimize(
        lambda s: dense(s)[0], [design.get("tau") or 0.3, 0.5, 0.5], method="Nelder-Mead"
    )
    criterion, inverse, p, information = dense(fit.deviations)
    assert fit.criterion == pytest.approx(criterion, abs=1e-4) and criterion < best.fun + 1e-3
    assert fit.deviations == pytest.approx(np.abs(best.x), abs=0.003, rel=0.003)
    assert fit.covariance == pytest.approx(np.linalg.inv(information), rel=1e-4)
    assert fit.kept == pytest.approx(np.diag(p) * fit.deviations[2] ** 2, abs=1e-5)
    for s, z, terms, errors in zip(fit.deviations, zs, fit.terms, fit.term_errors, strict=False):
        assert terms == pytest.approx(s * s * z.T @ p @ y, abs=1e-4)
        dense_errors = [np.sqrt(s * s - s**4 * np.diag(z.T @ x @ z)) for x in (inverse, p)]
        assert (
            errors == pytest.approx(np.array(dense_errors), abs=1e-3)
            if s
            else np.isnan(errors).all()
        )


def test_lme4_on_ridgecrest(lake):
    folder = real("mixed-effects")
    result = lake.terms(flatfile=folder / "ridgecrest_200km.csv", periods_s=0.2)
    theirs = dict(pl.read_csv(folder / "ridgecrest_sa_0.2_lme4_fit.csv").rows())
    ours = result.components.select("phi_s2s_ln", "tau_ln", "phi_ss_ln").row(0)
    assert ours == pytest.approx([*theirs.values()][:3], abs=0.002)
    assert result.fixed["coefficient"].to_list() == pytest.approx(
        [theirs[x] for x in ("(Intercept)", "log(r_km)", "magnitude", "r_km")], abs=0.002
    )
    terms = pl.read_csv(folder / "ridgecrest_sa_0.2_lme4_terms.csv")
    own = [result.stations.rename({"station_id": "id"}), result.events.rename({"event_id": "id"})]
    both = terms.join(pl.concat(own, how="diagonal"), on="id")
    assert len(both) == len(terms) and (both["term"] - both["term_ln"]).abs().max() < 0.002
    assert (both["conditional_sd"] - both["sigma_ln"]).abs().max() < 0.002

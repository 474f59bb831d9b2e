import numpy as np
import pytest
from samples import WEEKS, frame

import smartkit as sk
from smartkit import examples


@pytest.fixture(scope="module")
def trial():
    return examples.autism(6000, dropout=0.4)


def test_imputation_respects_the_design_and_keeps_what_was_observed(trial):
    before, after = trial.data, sk.impute(trial, m=2, transition=12).trials[0].data
    assert after[["R", *WEEKS.values()]].notna().all(axis=None)
    assert after["A2"].isna().equals(after["R"] == "responder")
    assert ((after == before) | before.isna()).all(axis=None)
    drawn = after["A2"][before["R"].isna() & (after["A1"] == "BLI")].dropna()
    assert (drawn == "intensify").mean() == pytest.approx(0.5, abs=1.75 / len(drawn) ** 0.5)
    assert trial.data.equals(before)


def test_imputation_removes_the_bias_of_complete_cases(trial):
    truth = examples.autism_means().loc[36]
    complete = sk.fit_weighted(trial).values().table()
    imputed = sk.impute(trial, m=10, transition=12).fit(sk.fit_weighted).values().table()
    assert ((complete["estimate"] - truth) / complete["se"]).mean() > 4
    assert (abs(imputed["estimate"] - truth) < 3 * imputed["se"]).all()


@pytest.mark.parametrize("estimator", [sk.fit_mle, sk.fit_weighted])
def test_the_whole_covariance_is_pooled_by_rubins_rules(estimator):
    completed = sk.impute(examples.autism(200, dropout=0.3), m=5, transition=12)
    each = [estimator(copy).values() for copy in completed.trials]
    between = np.cov([values.table()["estimate"] for values in each], rowvar=False)
    within = np.mean([values.covariance for values in each], axis=0)
    assert np.allclose(completed.fit(estimator).values().covariance, within + 1.2 * between)


def test_with_nothing_missing_nothing_changes():
    trial = sk.read_trial(frame())
    completed = sk.impute(trial, m=2)
    assert np.allclose(
        completed.fit(sk.fit_weighted).coefficients, sk.fit_weighted(trial).coefficients
    )
    assert np.allclose(completed.fit(sk.main_effects), sk.main_effects(trial))


def test_a_shift_moves_only_the_imputed_outcomes_of_its_arm():
    data = frame()
    data.loc[::4, "Y"] = np.nan
    trial = sk.read_trial(data)
    plain, shifted = (sk.impute(trial, m=2, shift=s).trials[0].data["Y"] for s in (0, {1: -3}))
    assert np.allclose(shifted - plain, -3 * (data["Y"].isna() & (data["A1"] == 1)))


@pytest.mark.parametrize("family", ["binomial", "poisson"])
def test_other_families_and_missing_covariates(family):
    data, rng = frame(8000), np.random.default_rng(1)
    data["Y"] = (
        1.0 * (data["Y"] > 0) if family == "binomial" else rng.poisson(np.exp(data["Y"] / 4))
    )
    data["site"] = rng.choice(["a", "b", "c"], 8000)
    full = sk.fit_weighted(sk.read_trial(data), family=family).values().table()["estimate"]
    data["Y"] = data["Y"].mask(rng.random(8000) < 0.6 * (data["age"] > 0))
    data["site"] = data["site"].mask(rng.random(8000) < 0.1)
    completed = sk.impute(sk.read_trial(data), m=5, covariates=["age", "site"], family=family)
    fit = completed.fit(sk.fit_weighted, covariates=["site"], family=family)
    table = fit.values().table()
    assert fit.n == 8000 and (abs(table["estimate"] - full) < 2.5 * table["se"]).all()


def test_a_first_treatment_is_never_imputed():
    data = frame()
    data.loc[5, "A1"] = np.nan
    with pytest.raises(sk.DataError, match="'A1' is missing in row 5"):
        sk.impute(sk.read_trial(data))

import numpy as np

import smartkit as sk
from smartkit import examples

TAILORING = {"A1": ["prior_medication"], "A2": ["adherent"]}


def test_the_true_rules_are_recovered():
    data = examples.adherence(20_000).data
    data["prior_by_A1"] = data["prior_medication"] * np.where(data["A1"] == "MED", 1, -1)
    covariates = {"A2": ["prior_medication", "prior_by_A1"]}
    fit = sk.fit_qlearning(
        sk.read_trial(data), covariates=covariates, tailoring=TAILORING, resamples=100
    )
    first = {(1, "(Intercept)"): 3.3, (1, "A1"): -0.2, (1, "prior_medication:A1"): 0.5}
    truth = first | {(2, "A2"): -0.5, (2, "adherent:A2"): 1}
    found = fit.coefficients.loc[list(truth)]
    assert (abs(found["estimate"] - list(truth.values())) < 3.5 * found["se"]).all()
    assert (fit.p, fit.m) == (0, 20_000)


def test_resamples_shrink_when_there_is_no_second_stage_effect():
    trial = examples.adherence(400, second_stage=0)
    fit = sk.fit_qlearning(trial, tailoring=TAILORING, tuning=0.2)
    assert fit.p == (trial.data["R"] == "non-responder").mean()
    assert fit.m == round(400 ** ((1 + 0.2 * (1 - fit.p)) / 1.2))


def test_lower_is_better_mirrors_higher():
    trial = examples.adherence()
    mirrored = sk.read_trial(trial.data.assign(Y=-trial.data["Y"]))
    a = sk.fit_qlearning(trial, tailoring=TAILORING)
    b = sk.fit_qlearning(mirrored, tailoring=TAILORING, higher_is_better=False)
    assert np.allclose(a.stage1[["estimate", "lower"]], -b.stage1[["estimate", "upper"]])
    assert a.recommendations.equals(b.recommendations)

"""Against R, on the reference data."""

import numpy as np
import pandas as pd
import pytest
from samples import OWN_TIMES

import smartkit as sk


def check(table, expected, case, quantity, rtol=1e-6):
    for column in ("estimate", "se"):
        wanted = expected(case, f"{quantity} {column}")
        assert len(table) == len(wanted)
        ours = table[column][wanted.index] if quantity == "coefficient" else table[column]
        np.testing.assert_allclose(ours, wanted, rtol=rtol)


@pytest.mark.parametrize(
    ("case", "common"), [("codiacs", False), ("codiacs common variance", True)]
)
@pytest.mark.parametrize("summaries", [False, True])
def test_codiacs(reference, expected, case, common, summaries):
    source = sk.examples.codiacs() if summaries else sk.read_trial(reference / "codiacs.csv")
    values = sk.fit_mle(source, common_variance=common).values()
    check(values.table(), expected, case, "value")
    test = values.omnibus()
    np.testing.assert_allclose([test.statistic, test.df], expected(case, "omnibus"), rtol=1e-6)


def test_codiacs_allocation_is_implausible_under_equal_weights(reference):
    with pytest.warns(sk.SmartWarning) as caught:
        sk.fit_weighted(sk.read_trial(reference / "codiacs.csv"))
    assert any("25 against 2" in str(warning.message) for warning in caught)


@pytest.fixture
def adhd(reference):
    return sk.read_trial(reference / "adhd.csv", rerandomized="non-responders")


BASELINE = ["o11", "o12", "o13", "o14"]


def test_adhd(adhd, expected):
    fit = sk.fit_weighted(adhd, covariates=BASELINE)
    check(fit.coefficients, expected, "adhd", "coefficient")
    check(fit.values().table(), expected, "adhd", "value")
    corrected = sk.fit_weighted(adhd, covariates=BASELINE, se="corrected")
    check(corrected.values().table(), expected, "adhd corrected se", "value")


def test_adhd_q_learning(adhd, expected):
    fit = sk.fit_qlearning(
        adhd,
        covariates={"a1": BASELINE, "a2": [*BASELINE, "o21"]},
        tailoring={"a1": ["o13"], "a2": ["a1", "o22"]},
    )
    for number, table in ((1, fit.stage1), (2, fit.stage2)):
        wanted = expected("adhd q-learning", f"stage {number} coefficient")
        assert set(table.index) == set(wanted.index)
        np.testing.assert_allclose(table["estimate"][wanted.index], wanted, rtol=1e-6)


WORKING = {"independence": {}, "ar1 rho=0.5": {"correlation": "ar1", "rho": 0.5}}


@pytest.mark.parametrize("working", WORKING)
def test_repeated_continuous(reference, expected, working):
    outcome = {t: f"Y{t}" for t in (1, 2, 3)}
    trial = sk.read_trial(reference / "repeated_continuous.txt", outcome=outcome)
    fit = sk.fit_trajectories(trial, transition=2, **WORKING[working])
    case = f"repeated_continuous {working}"
    check(fit.coefficients, expected, case, "coefficient")
    check(fit.auc().table(), expected, case, "time-averaged auc")
    check(fit.change(1, 3).table(), expected, case, "change first to last")


@pytest.mark.parametrize("working", WORKING)
def test_repeated_binary(reference, expected, working):
    outcome = {t: f"Y{t}" for t in range(1, 7)}
    fit = sk.fit_trajectories(
        sk.read_trial(reference / "repeated_binary.txt", outcome=outcome),
        transition=2,
        family="binomial",
        covariates=["Male", "BaselineSeverity"],
        **WORKING[working],
    )
    check(fit.coefficients, expected, f"repeated_binary {working}", "coefficient")


@pytest.fixture
def time_varying(reference):
    return sk.read_trial(reference / "time_varying.csv", outcome=OWN_TIMES)


def test_mixed(time_varying, expected):
    fit = sk.fit_mixed(time_varying)
    check(fit.coefficients, expected, "time_varying mixed", "coefficient", 1e-4)
    wanted = expected("time_varying mixed", "fit")
    np.testing.assert_allclose([fit.loglik, fit.sds["residual"]], wanted, rtol=1e-6)


@pytest.mark.parametrize(
    ("entry", "loglik", "maximum"),
    [
        (0.0, -10127.750, [0.2268, 0.8884, 0.7179, 1.3696, -0.3886, -0.2651, 0.4292]),
        (0.1, -10082.912, [0.2040, 0.8923, 0.7123, 1.7820, -0.3681, -0.2433, 0.0361]),
    ],
)
def test_joint_maxima(time_varying, entry, loglik, maximum):
    fit = sk.fit_joint(time_varying, entry=entry)
    terms = ["b12", "b22", "b23", "b32", "g1", "alpha", "log shape"]
    assert fit.loglik == pytest.approx(loglik, abs=1e-3)
    np.testing.assert_allclose(fit.coefficients["estimate"][terms], maximum, atol=1e-4)


def brute_force_loglik(data):
    """The joint likelihood with entry 0, summed over a plain grid of random intercepts."""
    b = np.linspace(-30, 30, 61)[:, None]
    y0, a1, t1, y1, r, a2, t2, y2 = data.iloc[:, 1:].to_numpy().T

    def loglik(theta):
        b00, b01, b11, b02, b12, b22, b23, b31, b32, g0, g1, alpha, log_shape, sd_b, sd = theta
        squares = (y0 - b00 - b) ** 2 + (y1 - b01 - b11 * a1 - b31 * t1 - b) ** 2
        squares += (y2 - b02 - b12 * a1 - a2 * (b22 * r + b23 * (1 - r)) - b32 * t2 - b) ** 2
        risk, shape = np.exp(g0 + g1 * a1 + alpha * (b00 + b)), np.exp(log_shape)
        density = np.exp(-squares / sd**2 / 2 - b**2 / sd_b**2 / 2 - risk * t1**shape)
        density *= (risk * shape * t1 ** (shape - 1)) ** r / (4 * np.pi**2 * sd**3 * sd_b)
        return np.log(density.sum(axis=0)).sum()

    return loglik


def test_joint_against_jm(reference, time_varying, expected):
    """JM stops 1.1 below the maximum, along the ridge of the time effects. The intercepts and
    slopes on that ridge are therefore checked against an independent likelihood alone."""
    from statsmodels.tools.numdiff import approx_hess3

    case, fit = "time_varying joint entry=0", sk.fit_joint(time_varying)
    estimate, se = expected(case, "coefficient estimate"), expected(case, "coefficient se")
    ours = fit.coefficients.loc[estimate.index]
    assert fit.loglik > expected(case, "fit")["loglik"] + 1

    ridge = ["b01", "b02", "b31", "b32"]
    shift = ((ours["estimate"] - estimate) / se).abs()
    assert (shift.drop([*ridge, "log shape"]) < 1 / 3).all()
    np.testing.assert_allclose(ours["se"].drop(ridge), se.drop(ridge), rtol=0.05)

    loglik = brute_force_loglik(pd.read_csv(reference / "time_varying.csv"))
    theta = np.array([*ours["estimate"], *fit.sds])
    assert loglik(theta) == pytest.approx(fit.loglik, abs=1e-3)
    errors = np.sqrt(np.diag(np.linalg.inv(-approx_hess3(theta, loglik, 1e-3))))
    np.testing.assert_allclose(ours["se"], errors[:-2], rtol=1e-3)

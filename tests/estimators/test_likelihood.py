import numpy as np
import pytest
from samples import frame, random_scenario, three_stage_design
from scipy import stats

import smartkit as sk


def test_errors_of_128_regimes_agree_with_a_bootstrap():
    rng = np.random.default_rng(0)
    scenario = sk.Scenario(three_stage_design(), response=0.45, means=rng.normal(0, 1, 32), sd=1)
    trial = scenario.simulate(1800)
    data = trial.data
    cell = data[["A1", "O2", "A2", "O3", "A3"]].to_numpy(int) @ [16, 8, 4, 2, 1]
    incidence = trial.design.consistency.to_numpy(float)

    def values(rows):
        n = np.bincount(cell[rows], minlength=32).reshape((2,) * 5)
        mean = np.bincount(cell[rows], data["Y"].to_numpy()[rows], 32).reshape(n.shape) / n
        first = n.sum((2, 3, 4), keepdims=True) / n.sum((1, 2, 3, 4), keepdims=True)
        second = n.sum(4, keepdims=True) / n.sum((3, 4), keepdims=True)
        return incidence @ (first * second * mean).ravel()

    table = sk.fit_mle(trial).values().table()
    resampled = [values(rng.integers(1800, size=1800)) for _ in range(4000)]
    assert len(table) == 128
    np.testing.assert_allclose(table["estimate"], values(np.arange(1800)))
    np.testing.assert_allclose(table["se"], np.std(resampled, axis=0), rtol=0.05)


@pytest.mark.parametrize("seed", range(20))
def test_weighting_by_observed_proportions_is_the_likelihood_estimate(seed):
    trial = random_scenario(seed).simulate(6000, seed=seed)
    weighted = sk.fit_weighted(trial, weights="observed").values()
    assert np.allclose(weighted.table()["estimate"], sk.fit_mle(trial).values().table()["estimate"])
    # The sandwich has divisor n where the likelihood fit has n - 1.
    summary = trial.by_sequence()
    summary["variance"] *= 1 - 1 / summary["n"]
    summary = summary.assign(
        **{f"O{k}": summary.get(f"O{k}") for k in range(2, 1 + trial.design.stages)}
    )
    assert np.allclose(weighted.covariance, sk.fit_mle(summary).values().covariance, atol=1e-12)


@pytest.mark.parametrize("seed", range(15))
@pytest.mark.parametrize("fit", [sk.fit_mle, sk.fit_weighted])
def test_results_depend_on_neither_row_order_nor_labels(seed, fit):
    data = random_scenario(seed).simulate(5000, seed=seed).data
    data = data.assign(**{f"O{k}": data.get(f"O{k}") for k in (2, 3) if f"A{k}" in data})
    renamed = {"t0": "z", "t1": "y", "t2": "x", "c0": "w", "c1": "v", "c2": "u"}  # reverses order
    other = data.sample(frac=1, random_state=seed).replace(renamed)
    weights = {"weights": "observed"} if fit is sk.fit_weighted else {}
    a, b = (fit(sk.read_trial(x), **weights).values() for x in (data, other))
    assert np.allclose(*(v.table().sort_values("estimate") for v in (a, b)))
    assert a.omnibus().statistic == pytest.approx(b.omnibus().statistic)
    assert a.omnibus().df == b.omnibus().df


@pytest.mark.parametrize("family", ["gaussian", "binomial", "poisson"])
def test_closed_forms(family):
    data, rng = frame(300), np.random.default_rng(1)
    if family != "gaussian":
        data["Y"] = rng.binomial(1, 0.4, 300) if family == "binomial" else rng.poisson(3, 300)
    fit = sk.fit_mle(sk.read_trial(data), family=family)

    arm = data[data["A1"] == -1]
    p, good, poor = arm["R"].mean(), arm["Y"][arm["R"] == 1], arm["Y"][arm["A2"] == -1]
    variance = {
        "gaussian": lambda y: y.var(),
        "binomial": lambda y: y.mean() * (1 - y.mean()),
        "poisson": lambda y: y.mean(),
    }[family]
    total = p * (1 - p) * (good.mean() - poor.mean()) ** 2 / len(arm)
    total += p**2 * variance(good) / len(good) + (1 - p) ** 2 * variance(poor) / len(poor)
    wanted = [p * good.mean() + (1 - p) * poor.mean(), total**0.5]
    assert np.allclose(fit.values().table().iloc[0, :2], wanted)

    cells = data.groupby(["A1", "R", "A2"], dropna=False)["Y"]
    mean, sd = cells.transform("mean"), cells.transform("std", ddof=0)
    outcomes = {
        "gaussian": lambda: stats.norm.logpdf(data["Y"], mean, sd),
        "binomial": lambda: stats.bernoulli.logpmf(data["Y"], mean),
        "poisson": lambda: stats.poisson.logpmf(data["Y"], mean),
    }[family]()
    responses = stats.bernoulli.logpmf(data["R"], data.groupby("A1")["R"].transform("mean"))
    assert fit.loglik == pytest.approx(outcomes.sum() + responses.sum())


def thinned(keep):
    data = frame()
    rows = data.index[(data["A1"] == 1) & (data["A2"] == 1)]
    return sk.read_trial(data.drop(rows[keep:]), rerandomized="non-responders")


@pytest.mark.parametrize("fit", [sk.fit_mle, sk.fit_weighted])
def test_an_empty_sequence_leaves_its_regime_inestimable(fit):
    trial = thinned(0)
    with pytest.warns(sk.SmartWarning, match=r"A1 = 1, R = 0, A2 = 1\] is empty|allocated"):
        values = fit(trial).values()
    assert values.table()["estimate"].isna().tolist() == [False, False, False, True]
    with pytest.raises(sk.DataError, match=r"\(1, 1\) have no estimate.*is empty"):
        values.omnibus()
    assert values.estimable().omnibus().df == 2


def test_a_sequence_of_one_has_no_variance_unless_it_is_pooled():
    with pytest.warns(sk.SmartWarning, match="one participant and so no variance"):
        table = sk.fit_mle(thinned(1)).values().table()
    assert table["estimate"].notna().all()
    assert table["se"].isna().tolist() == [False, False, False, True]
    assert sk.fit_mle(thinned(1), common_variance=True).values().table()["se"].notna().all()


def test_a_large_offset_costs_no_precision():
    data = frame()
    a, b = (sk.fit_mle(sk.read_trial(x)).values() for x in (data, data.assign(Y=data["Y"] + 1e8)))
    assert np.allclose(a.covariance, b.covariance, rtol=1e-6)


def test_a_bad_summary_table_names_the_row():
    table = sk.examples.codiacs()
    table.loc[2, "variance"] = -1
    with pytest.raises(sk.DataError, match="negative in row 2"):
        sk.fit_mle(table)


def test_an_outcome_that_does_not_suit_its_family_is_refused():
    with pytest.raises(sk.DataError, match="needs 0 or 1, but column 'Y'"):
        sk.fit_mle(sk.read_trial(frame()), family="binomial")


def test_4096_regimes():
    design = sk.Design({first: {k: [0, 1] for k in range(11)} for first in "AB"})
    rates = dict.fromkeys("AB", dict.fromkeys(range(11), 1 / 11))
    scenario = sk.Scenario(design, response=rates, means=np.arange(44) / 10, sd=1)
    values = sk.fit_mle(scenario.simulate(20_000)).values()
    table = values.table()
    assert len(table) == 4096 and values.omnibus().df == 23
    assert (abs(table["estimate"] - scenario.values()) < 5 * table["se"]).all()
    for refused in (values.mcb, values.pairwise):
        with pytest.raises(sk.DataError, match="limit.*subset"):
            refused()

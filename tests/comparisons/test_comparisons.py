import numpy as np
import pandas as pd
import pytest
from samples import three_stage_design
from scipy import stats
from statsmodels.stats.multitest import multipletests
from statsmodels.stats.oneway import anova_generic

import smartkit as sk


@pytest.fixture
def codiacs():
    return sk.fit_mle(sk.examples.codiacs()).values()


def arms(n, mean, variance, **options):
    table = pd.DataFrame({"A1": range(len(mean)), "n": n, "mean": mean, "variance": variance})
    return sk.fit_mle(table, **options).values()


def test_the_mcb_limits_of_codiacs(codiacs):
    table = codiacs.mcb(level=0.8)
    critical = [1.977, 1.989, 2.038, 1.981, 1.714, 2.003, 1.712, 1.983]
    lower = [-19.69, -22.68, -15.15, -18.20, -7.61, -16.31, -8.92, -17.62]
    assert np.allclose(table["critical"], critical, atol=0.005)
    assert np.allclose(table["lower"], lower, atol=0.02)
    assert np.allclose(table["upper"], [0, -0.28, 0, 0, 0, 0, 0, 0], atol=0.02)
    assert list(table.index[table["inferior"]]) == ["(MED, MED, PST)"]
    assert table.equals(sk.fit_mle(sk.examples.codiacs()).values().mcb(level=0.8))


@pytest.mark.parametrize("level", [0.8, 0.95])
@pytest.mark.parametrize("count", [2, 3, 8, 16])
def test_critical_values_against_dunnetts_integral(count, level):
    """Equal, independent arms make the differences equicorrelated, a one-dimensional integral."""
    z, weight = np.polynomial.hermite_e.hermegauss(80)

    def confidence(c):
        inside = stats.norm.cdf(z + c * 2**0.5) - stats.norm.cdf(z - c * 2**0.5)
        return weight @ inside ** (count - 1) / weight.sum()

    for critical in arms(10, np.arange(count), 1).mcb(level=level)["critical"]:
        assert confidence(critical - 0.005) < level < confidence(critical + 0.005)


def test_critical_values_of_128_regimes_against_plain_monte_carlo():
    scenario = sk.Scenario(three_stage_design(), response=0.4, means=np.arange(32) / 8, sd=1)
    values = sk.fit_mle(scenario.simulate(900)).values()
    critical, v = values.mcb()["critical"], values.covariance.to_numpy()
    sizes, vectors = np.linalg.eigh(v)
    factor = (vectors * np.sqrt(sizes.clip(0)))[:, sizes > 1e-12]
    rng = np.random.default_rng(0)
    for g in (0, 77):
        rows = np.delete(factor - factor[g], g, axis=0)
        rows /= np.linalg.norm(rows, axis=1, keepdims=True)
        largest = [
            np.abs(rows @ rng.normal(size=(rows.shape[1], 20_000))).max(0) for _ in range(30)
        ]
        assert critical.iloc[g] == pytest.approx(np.quantile(largest, 0.8), abs=0.005)


def test_lower_is_better_mirrors_higher(codiacs):
    table = sk.examples.codiacs()
    mirrored = sk.fit_mle(table.assign(mean=-table["mean"])).values()
    a, b = codiacs.mcb(), mirrored.mcb(higher_is_better=False)
    assert np.allclose(a[["lower", "upper"]], -b[["upper", "lower"]], atol=0.01)
    assert a["inferior"].equals(b["inferior"])
    assert codiacs.select() == mirrored.select(higher_is_better=False) == "(PST, MED, MED)"


def test_the_gate_keeper_selects_nothing_unless_the_test_rejects(codiacs):
    assert codiacs.select(alpha=1e-9) is None


@pytest.mark.parametrize("method", ["bonferroni", "holm"])
def test_adjusted_p_values_agree_with_statsmodels(codiacs, method):
    wanted = multipletests(codiacs.pairwise()["p"], method=method)[1]
    assert np.allclose(codiacs.pairwise(adjust=method)["p"], wanted)


def test_bonferroni_limits(codiacs):
    pair = ("(MED, PST, MED)", "(PST, MED, MED)")
    assert codiacs.pairwise(adjust="bonferroni", level=0.8)["upper"][pair] == pytest.approx(
        11.6, abs=0.05
    )
    planned = codiacs.pairwise(adjust="bonferroni", pairs=7)
    assert np.allclose(planned["p"], np.minimum(7 * codiacs.pairwise()["p"], 1))


def test_max_t_on_equal_arms_is_tukeys_method():
    table = arms(20, [0, 0.2, 0.5, 0.9, 1.0], 1).pairwise(adjust="max-t")
    tukey = stats.studentized_range(5, np.inf)
    critical = (table["upper"] - table["estimate"]) / table["se"]
    assert np.allclose(critical, tukey.ppf(0.95) / 2**0.5, atol=0.005)
    assert np.allclose(
        table["p"], tukey.sf(abs(table["estimate"]) / table["se"] * 2**0.5), atol=1e-3
    )


@pytest.mark.parametrize(("common", "variances"), [(False, "unequal"), (True, "equal")])
def test_small_sample_tests_on_plain_arms_are_welchs_and_fishers(common, variances):
    n, mean, variance = np.array([[5, 9, 14, 6], [0, 1, 1.5, 2.5], [1, 4, 2, 6]])
    test = arms(n, mean, variance, common_variance=common).omnibus(small_sample=True)
    assert test.pvalue == pytest.approx(anova_generic(mean, variance, n, variances).pvalue)


def test_the_bootstrap_p_value_is_seeded_and_near_chi_squared_in_large_trials():
    values = arms(2000, [0.3, 0.32, 0.33], 0, family="binomial")
    test = values.omnibus(small_sample=True, seed=1)
    assert test == values.omnibus(small_sample=True, seed=1) and "bootstrap" in test.method
    assert test.pvalue == pytest.approx(values.omnibus().pvalue, abs=0.02)


def test_contrasts(codiacs):
    weights = np.array([1, 1, 1, 1, -1, -1, -1, -1]) / 4
    estimate = weights @ codiacs.table()["estimate"]
    se = np.sqrt(weights @ codiacs.covariance @ weights)
    for given in (weights, dict(zip(codiacs.table().index, weights, strict=True))):
        assert np.allclose(codiacs.contrast(given).iloc[0, :2], [estimate, se])
    with pytest.raises(sk.DataError, match="Did you mean"):
        codiacs.contrast({"(MED,MED,MED)": 1})


def test_a_subset_has_the_degrees_of_freedom_that_remain(codiacs):
    labels = codiacs.table().index
    assert codiacs.subset(labels[:4]).omnibus().df == 2
    pair = codiacs.subset(labels[[0, 4]])
    assert pair.omnibus().pvalue == pytest.approx(pair.pairwise()["p"].iloc[0])

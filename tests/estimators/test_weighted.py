import numpy as np
import pytest
import statsmodels.api as sm
import statsmodels.formula.api as smf
from samples import frame, replicated

import smartkit as sk
from smartkit.simulation import run_study

FAMILIES = {
    "gaussian": sm.families.Gaussian(),
    "binomial": sm.families.Binomial(),
    "poisson": sm.families.Poisson(),
}


def with_outcome(family, n=300):
    data = frame(n)
    outcomes = {"binomial": data["Y"] > 0.5, "poisson": np.exp(data["Y"] / 2).round()}
    return data.assign(Y=outcomes.get(family, data["Y"]).astype(float))


@pytest.mark.parametrize("family", FAMILIES)
@pytest.mark.parametrize("n", [300, 4000])  # one block of sums, and one per sequence
def test_against_statsmodels(family, n):
    data = with_outcome(family, n)
    fit = sk.fit_weighted(sk.read_trial(data), covariates=["age"], family=family)
    centred = data.assign(age=data["age"] - data["age"].mean())
    copies = replicated(centred)
    model = smf.gee("Y ~ A1 * A2 + age", "ID", copies, weights=copies["w"], family=FAMILIES[family])
    oracle = model.fit(ctol=1e-9)
    assert np.allclose(fit.coefficients["estimate"], oracle.params, rtol=1e-6)
    assert np.allclose(fit.coefficients["se"], oracle.bse, rtol=1e-6)

    rows = np.stack([np.ones(n), *np.full((3, n), [[1], [-1], [-1]]), centred["age"]], axis=1)
    mean = oracle.predict(centred.assign(A1=1, A2=-1))
    gradient = FAMILIES[family].variance(mean.to_numpy()) @ rows / n
    wanted = [mean.mean(), np.sqrt(gradient @ oracle.cov_params() @ gradient)]
    assert np.allclose(fit.values().table().loc["(1, -1)"].iloc[:2], wanted, rtol=1e-6)


def test_corrected_errors_are_the_jackknifes():
    data = frame(60)
    fit = sk.fit_weighted(sk.read_trial(data), covariates=["age"], se="corrected")
    copies = replicated(data.assign(age=data["age"] - data["age"].mean()))
    model = smf.wls("Y ~ A1 * A2 + age", copies, weights=copies["w"])

    def without(person):
        keep = (copies["ID"] != person).to_numpy()
        return np.linalg.lstsq(model.wexog[keep], model.wendog[keep])[0]

    changes = np.array([without(person) - without(0) for person in data["ID"]])
    table = fit.coefficients
    assert np.allclose(table["se"], np.sqrt((changes**2).sum(axis=0)))
    assert np.allclose((table["upper"] - table["estimate"]) / table["se"], 2.004045)  # t, 55 df


def test_the_replicated_data():
    ours = sk.fit_weighted(sk.read_trial(frame())).replicated()
    theirs = replicated(frame()).sort_values(["ID", "A2"])
    assert np.allclose(
        ours[["ID", "code_a1", "code_a2", "weight"]], theirs[["ID", "A1", "A2", "w"]]
    )


def test_modelled_weights_come_from_a_logistic_model_per_stage():
    data = frame(300)
    fit = sk.fit_weighted(sk.read_trial(data), weights={"A1": ["age"], "A2": ["age", "A1"]})
    chance = np.ones(300)
    for column, terms in (("A1", "age"), ("A2", "age + A1")):
        rows = data.dropna(subset=column).assign(one=lambda d, c=column: (d[c] + 1) / 2)
        p = smf.logit(f"one ~ {terms}", rows).fit(disp=0).predict()
        chance[rows.index] *= np.where(rows["one"], p, 1 - p)
    assert np.allclose(fit.replicated().groupby("ID")["weight"].first(), 1 / chance)


def test_the_variance_shows_what_modelled_weights_gain():
    def replicate(rng):
        data = frame(400, rng)
        trial = sk.read_trial(data.assign(Y=data["Y"] + data["age"]))
        modelled = {"A1": ["age"], "A2": ["age"]}
        return {
            "design": sk.fit_weighted(trial).values().pairwise(),
            "modelled": sk.fit_weighted(trial, weights=modelled).values().pairwise(),
        }

    study = run_study(replicate, 200, jobs=1)
    spread = study["modelled"][:, :, 0].std(axis=0)
    assert (spread < 0.8 * study["design"][:, :, 0].std(axis=0)).all()
    assert np.allclose(study.accuracy("modelled", 0)["width"] / 3.92, spread, rtol=0.15)


def test_main_effects_under_equal_probabilities_are_plain_comparisons():
    data = frame()
    effects = sk.main_effects(sk.read_trial(data), covariates=["age"], se="corrected")
    for (_, row), column in zip(effects.iterrows(), ["A1", "A2"], strict=True):
        oracle = smf.ols(f"Y ~ {column} + age", data).fit(cov_type="HC3")
        wanted = [2 * oracle.params[column], 2 * oracle.bse[column], oracle.nobs]
        assert np.allclose(row[["estimate", "se", "n"]], wanted)


def test_main_effects_do_not_depend_on_unequal_probabilities():
    chances = {"A1": {"BMOD": 0.8, "MED": 0.2}, "A2": {"augment": 0.9, "intensify": 0.1}}
    design = sk.Design.preset("adhd", probabilities=chances)
    scenario = sk.Scenario(design, response=0.5, means=[0, 0, 0, 0, 4, 0], sd=1)
    effects = sk.main_effects(scenario.simulate(50_000))
    assert (abs(effects["estimate"] - [1, 2]) < 3.5 * effects["se"]).all()


def test_words_become_indicators():
    data = frame().assign(site=np.resize(["a", "b", "c"], 120))
    coded = data.assign(b=data["site"] == "b", c=data["site"] == "c")
    a = sk.fit_weighted(sk.read_trial(data), covariates=["site"]).coefficients
    assert list(a.index[-2:]) == ["site[b]", "site[c]"]
    assert np.allclose(a, sk.fit_weighted(sk.read_trial(coded), covariates=["b", "c"]).coefficients)


def test_those_left_out_are_counted():
    data = frame()
    data.loc[[1, 2], "Y"] = data.loc[[2, 3], "age"] = np.nan
    with pytest.warns(sk.SmartWarning, match="Left out"):
        fit = sk.fit_weighted(sk.read_trial(data), covariates=["age"])
    assert fit.n == 117
    assert fit.left_out == {"the outcome 'Y' is missing": 2, "'age' is missing": 1}


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"covariates": ["age", "months"]}, "'age', 'months' are collinear"),
        ({"covariates": ["constant"]}, "'constant' is the same for everyone"),
        ({"covariates": ["R"]}, "after the first randomization"),
        ({"covariates": ["Y"]}, "after the first randomization"),
        ({"covariates": ["agee"]}, "Did you mean 'age'"),
        ({"covariates": ["giveaway"], "family": "binomial"}, "separation: .*'giveaway'"),
        ({"weights": {"A2": ["Y"]}}, "not known before A2"),
        ({"weights": {"A1": ["arm"]}}, "weight model for 'A1' does not converge"),
        ({"se": "corected"}, "Did you mean 'corrected'"),
    ],
)
def test_bad_models_name_their_cause(options, message):
    data = with_outcome("binomial")
    data = data.assign(months=12 * data["age"], constant=1, arm=data["A1"])
    data["giveaway"] = data["Y"] + data["age"] / 100
    with pytest.raises(sk.DataError, match=message):
        sk.fit_weighted(sk.read_trial(data), **options)

import numpy as np
import pandas as pd
import pytest
from samples import frame

import smartkit as sk
from smartkit import examples
from smartkit.workbook import Analysis, Plan, scenario_from, table
from smartkit.workbook._display import Table, flatten, to_html


def everything(report):
    sections = [name for name in dir(report) if name.endswith("_section")]
    items = list(flatten([getattr(report, name)() for name in sections]))
    tables = {item.name: item.frame for item in items if isinstance(item, Table)}
    return tables, "".join(map(to_html, items))


def test_small_samples_get_corrected_errors_and_the_report_says_so():
    for n, se in ((120, "corrected"), (800, "sandwich")):
        trial = sk.read_trial(frame(n))
        tables, page = everything(Analysis(trial))
        assert tables["regime_values"].equals(sk.fit_weighted(trial, se=se).values().table())
        assert ("corrected standard errors" in page) == ("Welch-James" in page) == (n == 120)


def test_small_sequences_get_the_small_sample_omnibus_test():
    trial = sk.read_trial(frame(60))
    plain, adjusted = (
        everything(Analysis(trial, covariates=x))[0]["omnibus"] for x in ([], ["age"])
    )
    assert plain["p"][0] == sk.fit_mle(trial).values().omnibus(small_sample=True).pvalue
    own = sk.fit_weighted(trial, covariates=["age"], se="corrected").values().omnibus()
    assert adjusted["p"][0] == own.pvalue


def test_an_implausible_allocation_switches_to_observed_weights():
    data = frame(600)
    trial = sk.read_trial(data[(data["A2"] != 1) | (data.index % 5 == 0)])
    tables, page = everything(Analysis(trial))
    wanted = sk.fit_mle(trial).values().table()["estimate"]
    assert np.allclose(tables["regime_values"]["estimate"], wanted) and "implausible" in page
    assert np.allclose(tables["by_regime"]["weighted mean"], wanted)


def test_those_left_out_are_counted_in_the_report():
    data = frame()
    data.loc[:4, "Y"] = np.nan
    tables, page = everything(Analysis(sk.read_trial(data)))
    assert tables["analysed"]["n"].tolist() == [115, 5]
    assert "115 are analysed and 5 left out" in page


@pytest.mark.parametrize("keep", [0, 1])
@pytest.mark.parametrize("estimator", ["weighted", "likelihood"])
def test_an_empty_or_lone_sequence_is_named_in_the_report(keep, estimator):
    data = frame(50)
    rows = data.index[(data["A1"] == 1) & (data["A2"] == 1)]
    trial = sk.read_trial(data.drop(rows[keep:]), rerandomized="non-responders")
    tables, page = everything(Analysis(trial, estimator=estimator))
    assert "[A1 = 1, R = 0, A2 = 1]" in page and tables["regime_values"]["se"][:3].notna().all()


def test_a_binary_outcome_is_recognized():
    trial = examples.chcr(600)
    wanted = sk.fit_weighted(trial, family="binomial", se="corrected").values().table()
    assert everything(Analysis(trial))[0]["regime_values"].equals(wanted)


def test_a_repeated_outcome_with_imputation():
    trial = examples.autism(100, dropout=0.2)
    tables, page = everything(Analysis(trial, transition=12, imputations=3, seed=4))
    fit = sk.impute(trial, m=3, transition=12, seed=4).fit(
        sk.fit_trajectories, transition=12, se="corrected"
    )
    assert tables["regime_values"].equals(fit.auc().table()) and "not available" not in page


def test_each_persons_own_times():
    trial = sk.simulation.TimeVaryingScenario().simulate(400)
    tables, page = everything(Analysis(trial, entry=0.1, higher_is_better=False))
    values = sk.fit_joint(trial, entry=0.1).values()
    assert tables["mcb"].equals(values.mcb(higher_is_better=False)) and "Time to response" in page


def test_an_option_that_would_be_ignored_is_refused():
    with pytest.raises(sk.DataError, match="covariates does not apply"):
        Analysis(sk.read_trial(frame()), estimator="likelihood", covariates=["age"])
    with pytest.raises(sk.DesignError, match="Leave out sd"):
        scenario_from(sequences=examples.zhong()._rows(), sd=2)


@pytest.mark.parametrize(
    "options",
    [
        {"aim": "second-stage"},
        {"aim": "two-regimes", "regimes": ["(0, 0)", "(1, 1)"], "rho": 0.5},
        {"aim": "screening", "margin": 3},
        {"aim": "pilot"},
    ],
)
def test_the_protocol_paragraph_states_the_computed_size(options):
    scenario = examples.zhong("DS2", "VP2", 0.1)
    plan, n = (
        Plan(scenario, dropout=0.1, **options),
        sk.sample_size(scenario, dropout=0.1, **options).n,
    )
    assert f"With {n:,} participants enrolled and 10% lost" in plan.protocol_section()[0]
    assert plan.sensitivity_section()[0].frame["n needed"][2] == n


def test_a_small_coefficient_is_not_rounded_away():
    page = to_html(table(pd.DataFrame({"estimate": [25.1234, 0.00042], "se": [3.2, 0.00011]})))
    assert ">0.00042<" in page and ">0.00011<" in page


HOSTILE = ["<img src=x onerror=alert(1)>", r"$\frac{$ *_[a](b)"]


def test_labels_stay_text_in_pages_and_figures():
    data = frame().replace({"A1": dict(zip((-1, 1), HOSTILE, strict=True))})
    data = data.rename(columns={"Y": r"$\oops{$<b>", "age": "I(1/0) + <i>"})
    trial = sk.read_trial(data, outcome=r"$\oops{$<b>")
    tables, page = everything(Analysis(trial, covariates=["I(1/0) + <i>"]))
    assert "<img src=x" not in page and "<i>" not in page and "not available" not in page
    assert "&lt;img src=x onerror=alert(1)&gt;" in page
    assert "I(1/0) + <i>" in tables["coefficients"].index
    assert "<img" not in sk.fit_weighted(trial).values()._repr_html_()

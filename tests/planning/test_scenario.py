import numpy as np
import pytest
from samples import random_scenario

import smartkit as sk
from smartkit import examples

VERSION_1 = """\
format: smartkit-scenario
version: 1
family: binomial
responder: null
sequences:
- {A1: A, PI1: 0.6, O2: 0, P2: 0.75, A2: x, PI2: 0.5, MEAN: 0.2}
- {A1: A, PI1: 0.6, O2: 0, P2: 0.75, A2: y, PI2: 0.5, MEAN: 0.4}
- {A1: A, PI1: 0.6, O2: 1, P2: 0.25, A2: null, PI2: 1.0, MEAN: 0.8}
- {A1: B, PI1: 0.4, O2: null, P2: 1.0, A2: null, PI2: 1.0, MEAN: 0.3}
"""


def test_a_version_1_file_opens(tmp_path):
    (tmp_path / "s.yaml").write_text(VERSION_1)
    scenario = sk.Scenario.load(tmp_path / "s.yaml")
    assert scenario.family == "binomial"
    assert np.allclose(scenario.values(), [0.35, 0.5, 0.3])
    assert np.allclose(scenario.expected_sizes(200), [45, 45, 30, 80])


@pytest.mark.parametrize("seed", range(15))
def test_random_scenarios_survive_yaml_and_csv(seed, tmp_path):
    scenario = random_scenario(seed)
    scenario.save(tmp_path / "s.yaml")
    scenario.table().to_csv(tmp_path / "s.csv", index=False)
    for loaded in (
        sk.Scenario.load(tmp_path / "s.yaml"),
        sk.Scenario.from_table(tmp_path / "s.csv"),
    ):
        assert loaded.design == scenario.design
        assert np.allclose(loaded.covariance(), scenario.covariance())


@pytest.mark.parametrize("seed", range(8))
def test_large_simulated_trials_show_the_scenarios_values_and_covariance(seed):
    scenario = random_scenario(seed)
    trial = scenario.simulate(60_000, seed=seed)
    assert trial.simulated
    for name, fit in (("likelihood", sk.fit_mle), ("weighted", sk.fit_weighted)):
        table = fit(trial).values().table()
        assert (abs(table["estimate"] - scenario.values()) < 4.5 * table["se"]).all()
        wanted = np.sqrt(np.diag(scenario.covariance(estimator=name)) / 60_000)
        assert np.allclose(table["se"], wanted, rtol=0.06)


def test_a_pilots_fit_becomes_the_truth():
    fit = sk.fit_mle(examples.adhd())
    assert np.allclose(sk.Scenario.from_fit(fit).values(), fit.values().table()["estimate"])


@pytest.mark.parametrize(
    ("rows", "column", "value", "message"),
    [
        ([2], "SD", -1, "SD must be above 0 in row 2"),
        ([3], "MEAN", np.nan, "MEAN must be a number in row 3"),
        ([0], "PI2", 0.7, "PI2 sums to 1.2 over the branches in rows 0, 1"),
        ([4, 5], "P2", 0.1, "P2 sums to .* rows 4, 5, 6, 7"),
        ([4], "PI1", 0.4, "PI1 must be the same in rows 4, 5, 6, 7"),
        ([1], "A2", 0, "repeated in rows 0, 1"),
    ],
)
def test_impossible_assumptions_name_the_row(rows, column, value, message):
    table = examples.zhong().table().reset_index(drop=True)
    table.loc[rows, column] = value
    with pytest.raises((sk.DesignError, sk.DataError), match=message):
        sk.Scenario.from_table(table)

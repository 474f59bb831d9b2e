import numpy as np
import pytest
from samples import random_scenario, three_stage_design

import smartkit as sk


@pytest.mark.parametrize(
    ("name", "sequences", "regimes", "df"),
    [
        ("adhd", 6, 4, 3),
        ("no-tailoring", 4, 4, 3),
        ("all-rerandomized", 8, 8, 5),
        ("one-arm", 5, 3, 2),
        ("DS1", 8, 8, 5),
        ("DS2", 6, 4, 3),
        ("DS3", 5, 3, 2),
    ],
)
def test_presets(name, sequences, regimes, df):
    design = sk.Design.preset(name)
    assert (len(design.sequences), design.n_regimes, design.df) == (sequences, regimes, df)


def test_degrees_of_freedom_follow_the_two_stage_formula():
    design = sk.Design({"A": {0: [1, 2, 3], 1: [1, 2], 2: None}, "B": {0: [1, 2], 1: 1}, "C": None})
    assert design.n_regimes == 3 * 2 + 2 + 1
    assert design.df == (2 + 1) + 1 + (3 - 1)


def test_three_stages():
    design = three_stage_design()
    assert (design.stages, len(design.sequences), design.n_regimes) == (3, 32, 128)


def test_regimes_are_sorted_and_put_in_words():
    later = {"responder": None, "non-responder": ["intensify", "augment"]}
    rules = sk.Design({"MED": later, "BMOD": later}).regimes["rule"]
    assert list(rules.index) == [
        f"({a}, {b})" for a in ("BMOD", "MED") for b in ("augment", "intensify")
    ]
    assert rules.iloc[0] == "Start BMOD; if no response, augment"


def test_a_history_overrides_its_column():
    chances = {
        ("MED", "non-responder"): {"augment": 0.2, "intensify": 0.8},
        "A1": {"BMOD": 0.6, "MED": 0.4},
        "A2": {"augment": 0.75, "intensify": 0.25},
    }
    weights = sk.Design.preset("adhd", probabilities=chances).sequences["weight"]
    assert np.allclose(1 / weights, [0.45, 0.15, 0.6, 0.08, 0.32, 0.4])


def test_baseline_tailoring():
    design = sk.Design({"mild": ["A", "B"], "severe": ["B", "C", "D"]}, baseline=True)
    assert (design.n_regimes, design.df) == (6, 3)
    assert design.regimes["rule"].iloc[0] == "If mild, start A; if severe, start B"


@pytest.mark.parametrize("seed", range(25))
def test_random_designs_are_counted_right_and_survive_saving(seed, tmp_path):
    design = random_scenario(seed).design
    assert design.n_regimes == len(design.regimes) == len(design.consistency.drop_duplicates())
    assert design.df == np.linalg.matrix_rank(design.consistency.to_numpy(float)) - 1
    design.save(tmp_path / "design.yaml")
    loaded = sk.Design.load(tmp_path / "design.yaml")
    assert loaded == design and loaded.regimes.equals(design.regimes)


@pytest.mark.parametrize(
    ("chances", "message"),
    [
        ({"A1": {"BMOD": 0.6, "MED": 0.6}}, "A1 sum to 1.2"),
        ({"A1": {"BMOD": 1.0}}, "'MED' too"),
        ({"A1": {"BMOD": 0, "MED": 1}}, "above 0"),
        ({"A1": {"BMOD": 0.5, "MED": 0.5, "X": 0.1}}, "'X'"),
        ({"B1": {"BMOD": 0.5, "MED": 0.5}}, "Did you mean 'A1'"),
        ({("MED", "x"): {"augment": 1}}, "No treatment is assigned"),
    ],
)
def test_impossible_probabilities(chances, message):
    with pytest.raises(sk.DesignError, match=message):
        sk.Design.preset("adhd", probabilities=chances)


@pytest.mark.parametrize(
    ("tree", "message"),
    [(["A"], "never randomizes"), (["A", "a"], "repeated"), ({"A": {}, "B": None}, "no label")],
)
def test_impossible_trees(tree, message):
    with pytest.raises(sk.DesignError, match=message):
        sk.Design(tree)


def test_regimes_are_counted_without_being_listed():
    with pytest.raises(sk.DesignError, match=r"10\^60.5 regimes"):
        sk.Design({first: {k: [0, 1] for k in range(200)} for first in "AB"})


def test_a_tree_that_contains_itself_is_refused():
    tree = {}
    tree["A"] = tree["B"] = tree
    with pytest.raises(sk.DesignError, match="more stages"):
        sk.Design(tree)

"""Small trials and random designs that tests share."""

import numpy as np
import pandas as pd

import smartkit as sk

OWN_TIMES = {0: "y0", "t1": "y1", "t2": "y2"}
WEEKS = {week: f"Y{week}" for week in (0, 12, 24, 36)}


def frame(n=120, seed=0):
    """±1 treatments, with only non-responders (R = 0) randomized again."""
    rng = np.random.default_rng(seed)
    a1, a2 = rng.choice([-1, 1], (2, n))
    r, age = rng.binomial(1, 0.4, n), rng.normal(0, 2, n).round(1)
    y = (0.5 * a1 + 0.4 * a2 * (1 - r) + r + 0.3 * age + rng.normal(0, 1, n)).round(2)
    a2 = np.where(r == 1, np.nan, a2)
    return pd.DataFrame({"ID": np.arange(1, n + 1), "age": age, "A1": a1, "R": r, "A2": a2, "Y": y})


def replicated(data):
    """`frame` weighted and replicated the textbook way, with no help from smartkit."""
    responders = data[data["R"] == 1]
    copies = [responders.assign(A2=code, w=2.0) for code in (-1, 1)]
    return pd.concat([data[data["R"] == 0].assign(w=4.0), *copies], ignore_index=True)


def long_form(wide):
    rows = wide.melt([c for c in wide if c not in WEEKS.values()], var_name="week", value_name="Y")
    return rows.assign(week=rows["week"].str[1:].astype(int))


def three_stage_design():
    third = {0: [0, 1], 1: [0, 1]}
    second = {response: {0: third, 1: third} for response in (0, 1)}
    return sk.Design({0: second, 1: second})


def random_scenario(seed):
    """Up to three stages, with uneven branches, unequal probabilities and perhaps a baseline."""
    rng = np.random.default_rng(seed)
    chances, rates = {}, {}

    def shares(labels):
        return dict(zip(labels, rng.dirichlet(np.full(len(labels), 25)).tolist(), strict=True))

    def treatments(history, stages, least=1):
        options = [f"t{k}" for k in range(rng.integers(least, 4 if stages == 1 else 3))]
        chances[history] = shares(options)
        return {
            o: categories((*history, o), stages - 1) if stages > 1 and rng.random() < 0.8 else None
            for o in options
        }

    def categories(history, stages, least=1):
        labels = [f"c{k}" for k in range(rng.choice([2, 2, 3]))]
        rates[history] = shares(labels)
        return {c: treatments((*history, c), stages, least) for c in labels}

    baseline = rng.random() < 0.25
    tree = categories((), 2, 2) if baseline else treatments((), rng.choice([1, 2, 2, 3, 3]), 2)
    try:
        design = sk.Design(tree, probabilities=chances, baseline=baseline)
    except sk.DesignError:  # over the limit on regimes
        return random_scenario(rng)
    if design.n_regimes > 100:
        return random_scenario(rng)
    count = len(design.sequences)
    return sk.Scenario(
        design, response=rates, means=rng.normal(0, 1, count), sd=rng.uniform(0.5, 2, count)
    )


def estimates(trial, **options):
    return sk.fit_weighted(trial, **options).values().table()[["estimate", "se"]].to_numpy()

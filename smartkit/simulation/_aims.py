"""Whether one simulated trial, analysed as planned, meets its aim."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from ..comparisons._wald import omnibus_p, quadratic_form
from ..estimators._likelihood import fit_mle
from ..estimators._main_effects import main_effects, randomizations
from ..estimators._weighted import fit_weighted
from ..planning._aims import compared_nodes
from ..planning._scenario import Scenario
from ..results import direction


@dataclass(frozen=True)
class PlannedTrial:
    scenario: Scenario
    n: int
    aim: str
    alpha: float
    dropout: float
    options: dict[str, Any]


def succeeds(plan: PlannedTrial, rng: np.random.Generator) -> bool:
    scenario, options = plan.scenario, plan.options
    trial = scenario.simulate(plan.n, dropout=plan.dropout, seed=rng)
    if plan.aim == "pilot":
        return trial.by_sequence()["n"].min() >= options.get("at_least", 3)
    if plan.aim.endswith("stage"):
        nodes = compared_nodes(scenario.design, plan.aim, options.get("among"))
        groups = list(randomizations(scenario.design).values())
        pairs = [math.comb(len(scenario.design._tree.children[g[0]]), 2) for g in groups]
        start, count = sum(pairs[: groups.index(nodes)]), pairs[groups.index(nodes)]
        effects = main_effects(trial, family=scenario.family, se="corrected").iloc[
            start : start + count
        ]
        return _joint_p(effects, len(scenario.design._tree.children[nodes[0]])) < plan.alpha
    weighted = options.get("estimator") == "weighted"
    values = (
        fit_weighted(trial, family=scenario.family, se="corrected")
        if weighted
        else fit_mle(trial, family=scenario.family)
    ).values()
    if plan.aim in ("omnibus", "two-regimes"):
        return values.subset(options.get("regimes", values._index)).omnibus().pvalue < plan.alpha
    higher = options.get("higher_is_better", True)
    truth = direction(higher) * scenario.values()
    gap = (truth.max() - truth).round(9)
    worse = (gap >= options.get("margin", 0)) & (gap > 0)
    values._require_known()
    if plan.aim == "best":
        return not worse[(direction(higher) * values.table()["estimate"]).idxmax()]
    return values.mcb(level=options.get("level", 0.8), higher_is_better=higher)["inferior"][
        worse
    ].all()


def _joint_p(effects: pd.DataFrame, options: int) -> float:
    """The test of equal options, from the table of their pairwise differences."""
    if options == 2:
        return effects["p"].iloc[0]
    variance = np.zeros((options, options))
    variance[np.triu_indices(options, 1)] = effects["se"] ** 2
    variance += variance.T
    covariance = (variance[0, 1:, None] + variance[0, 1:] - variance[1:, 1:]) / 2
    statistic = quadratic_form(effects["estimate"].to_numpy()[: options - 1], covariance)
    return float(omnibus_p(statistic, options - 1))

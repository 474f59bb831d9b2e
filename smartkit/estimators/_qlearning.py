"""Q-learning for two stages with two options each, by backward least squares.

    Q2 = H2 β2 + A2 (T2 ψ2)    fitted to those randomized again
    Ỹ  = H2 β2 + |T2 ψ2|       for them; everyone else carries their observed outcome back
    Q1 = H1 β1 + A1 (T1 ψ1)    fitted to Ỹ

The absolute value makes the first stage non-regular where T2 ψ2 = 0, so its intervals come from
the m-out-of-n bootstrap with m = n^((1 + a (1 - p)) / (1 + a)).
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from scipy import special

from .._errors import DataError, caution, check_count, check_fraction, nearest, quoted
from .._labels import Array, Seed, find_label
from ..comparisons._wald import interval_table
from ..results import direction
from ..trial._read import as_list
from ..trial._trial import Trial
from ._linear import invert
from ._sample import Sample, baseline_covariates
from ._weights import earlier_columns

_PRETEST = special.chdtri(1, 0.001)  # an effect counts as present only when it is clearly so


@dataclass(frozen=True, repr=False)
class QLearningFit:
    """stage1, stage2   coefficients; a treatment's options are -1 and +1 in sorted order
    recommendations  how many participants each fitted rule sends to each option
    p                the estimated share of participants with no second-stage effect
    m                the size of each bootstrap resample
    """

    stage1: pd.DataFrame
    stage2: pd.DataFrame
    recommendations: pd.DataFrame
    p: float
    m: int
    n: int
    left_out: dict[str, int]
    cautions: list[str]

    @property
    def coefficients(self) -> pd.DataFrame:
        return pd.concat({1: self.stage1, 2: self.stage2}, names=["stage"])

    def __repr__(self) -> str:
        return f"Q-learning of {self.n:,} participants\n{self.coefficients}"


def fit_qlearning(
    trial: Trial,
    *,
    covariates: Mapping[str, Sequence[str]] | None = None,
    tailoring: Mapping[str, Sequence[str]] | None = None,
    higher_is_better: bool = True,
    level: float = 0.95,
    tuning: float = 0.1,
    resamples: int = 1000,
    seed: Seed = 0,
) -> QLearningFit:
    """Estimate treatment rules that may use more than the design's own response categories.

    `covariates` and `tailoring` map each treatment column to columns known before it. Both
    enter as main effects, uncentred; `tailoring` columns also interact with the treatment. The
    second stage always includes the first treatment, and tailors on the response if more than
    one category is randomized again. `tuning` is a in the formula for m.
    """
    sample, sign = Sample(trial), direction(higher_is_better)
    check_fraction("level", level)
    check_count("resamples", resamples, 100)
    if not tuning >= 0:
        raise DataError(f"tuning must be 0 or more, not {quoted(tuning)}.")
    design, tree = trial.design, trial.design._tree
    later = [node for node in tree.randomized if len(node) == 3]
    if (
        design.stages != 2
        or len(tree.levels[1]) != 2
        or {len(tree.children[n]) for n in tree.randomized} != {2}
        or not later
        or len(tree.levels[0]) > 1
    ):
        raise DataError("Q-learning needs two stages, with two options at each randomization.")
    first, response, second = design._columns[1:]
    main, tailored = _by_stage(trial, covariates), _by_stage(trial, tailoring)
    if len({node[-1] for node in later}) > 1:
        tailored[1].append(response)
    if len({node[1] for node in later}) > 1:
        main[1].append(first)
    sample.require_sequence()
    sample.require_final_outcome()
    again = np.array([path[:3] in later for path in tree.paths])[trial._sequence]
    sample.require(main[0] + tailored[0])
    sample.require(main[1] + tailored[1], again)
    x1, terms1, _ = _stage(sample, 1, main[0], tailored[0], np.ones(trial.n, bool))
    x2, terms2, t2 = _stage(sample, 3, main[1], tailored[1], again)
    y, again = trial._y[sample.used], again[sample.used]

    inverse2 = invert(x2.T @ x2, terms2)
    invert(x1.T @ x1, terms1)
    if len(x2) <= len(terms2):
        raise DataError("The second stage has as many terms as participants. Use fewer columns.")
    (beta1,), (beta2,) = _backward(np.ones((1, len(y))), x1, x2, t2, y, again, sign)
    leverage = ((x2 @ inverse2) * x2).sum(axis=1)
    influence = (x2 @ inverse2) * ((y[again] - x2 @ beta2) / np.maximum(1 - leverage, 1e-8))[
        :, None
    ]
    covariance = influence.T @ influence  # HC3, as elsewhere for small samples
    k = t2.shape[1]
    effect, variance = t2 @ beta2[-k:], ((t2 @ covariance[-k:, -k:]) * t2).sum(axis=1)
    p = float(np.sum(effect**2 <= _PRETEST * variance) / len(y))
    m = round(len(y) ** ((1 + tuning * (1 - p)) / (1 + tuning)))

    rng = np.random.default_rng(seed)
    batches = np.array_split(np.arange(resamples), 1 + resamples * len(y) // 2_000_000)
    counts = (rng.multinomial(m, np.full(len(y), 1 / len(y)), len(batch)) for batch in batches)
    draws = np.vstack([_backward(c, x1, x2, t2, y, again, sign)[0] for c in counts if len(c)])
    errors = draws[np.isfinite(draws).all(axis=1)] - beta1
    if len(errors) < resamples / 2:
        raise DataError("Most bootstrap resamples cannot identify the model. Use fewer columns.")
    if len(errors) < resamples:
        caution(
            f"{resamples - len(errors)} of {resamples} resamples could not be fitted.",
            sample.cautions,
        )
    low, high = np.quantile(errors, [(1 - level) / 2, (1 + level) / 2], axis=0)
    tail = np.minimum((errors >= beta1).sum(axis=0), (errors <= beta1).sum(axis=0))
    stage1 = pd.DataFrame(
        {
            "estimate": beta1,
            "se": errors.std(axis=0, ddof=1),
            "lower": beta1 - high,
            "upper": beta1 - low,
            "p": np.minimum(2 * (tail + 1) / (len(errors) + 1), 1),
        },
        pd.Index(terms1, name="term"),
    )
    se2, df = np.sqrt(np.diag(covariance)), len(x2) - len(terms2)
    stage2 = interval_table(pd.Index(terms2, name="term"), beta2, se2, df, level)
    start = terms1.index(first)
    effect1 = (x1[:, start:] @ beta1[start:]) * x1[:, start]
    recommended = [[np.sum(sign * e < 0), np.sum(sign * e >= 0)] for e in (effect1, effect)]
    table = pd.DataFrame(
        recommended, pd.Index([first, second], name="treatment"), ["option -1", "option +1"]
    )
    return QLearningFit(stage1, stage2, table, p, m, len(y), sample.left_out, sample.cautions)


def _by_stage(trial: Trial, given: Any) -> list[list[str]]:
    treatments = trial.design._columns[1::2]
    stages: list[list[str]] = [[], []]
    if given is not None and not isinstance(given, Mapping):
        raise DataError(f"Give columns by treatment, as in {{{treatments[1]!r}: ['adherence']}}.")
    for key, names in (given or {}).items():
        column = find_label(key, treatments)
        if column is None:
            raise DataError(f"{quoted(key)} is not a treatment column. {nearest(key, treatments)}")
        if column == treatments[0]:
            stages[0] = baseline_covariates(trial, names)
        else:
            stages[1] = earlier_columns(trial, 3, as_list(names))
    return stages


def _stage(
    sample: Sample, level: int, main: list[str], tailored: list[str], among: Array
) -> tuple[Array, list[str], Array]:
    """The regression matrix, its terms, and the columns that multiply the treatment."""
    trial, tree = sample.trial, sample.trial.design._tree
    sequence = trial._sequence[sample.used & among]

    def code(level: int) -> Array:
        return np.array([2.0 * tree.children[p[:level]].index(p[level]) - 1 for p in tree.paths])[
            sequence
        ]

    def columns(names: list[str]) -> tuple[Array, list[str]]:
        parts, terms = [np.ones((len(sequence), 1))], []
        for name in dict.fromkeys(names):
            is_first = name == trial.design._columns[1]
            x, labels = (code(1)[:, None], [name]) if is_first else sample.matrix([name], among)
            parts.append(x)
            terms += labels
        return np.hstack(parts), terms

    (h, main_terms), (t, tailored_terms) = columns(main + tailored), columns(tailored)
    name = trial.design._columns[level]
    terms = ["(Intercept)", *main_terms, name, *(f"{term}:{name}" for term in tailored_terms)]
    return np.hstack([h, t * code(level)[:, None]]), terms, t


def _backward(
    counts: Array, x1: Array, x2: Array, t2: Array, y: Array, again: Array, sign: int
) -> tuple[Array, Array]:
    """Both stages' coefficients for each row of case weights."""
    beta2, k = _least_squares(counts[:, again], x2, y[again]), t2.shape[1]
    best = np.tile(y, (len(counts), 1))
    best[:, again] = beta2[:, :-k] @ x2[:, :-k].T + sign * np.abs(beta2[:, -k:] @ t2.T)
    return _least_squares(counts, x1, best), beta2


def _least_squares(counts: Array, x: Array, y: Array) -> Array:
    basis, triangle = np.linalg.qr(x)
    width = x.shape[1]
    products = (counts @ (basis[:, :, None] * basis[:, None]).reshape(len(x), -1)).reshape(
        -1, width, width
    )
    usable = np.linalg.eigvalsh(products)[:, 0] > 1e-10
    products[~usable] = np.eye(width)
    solved = np.linalg.solve(products, ((counts * y) @ basis)[:, :, None])[:, :, 0]
    return np.where(usable[:, None], solved @ np.linalg.inv(triangle).T, np.nan)

"""Sequential multiple imputation that respects the design.

Variables are imputed in time order, each from those before it. A missing response is imputed, a
missing later treatment is drawn with the design's probabilities, and what does not exist by
design is never imputed.
"""

from collections.abc import Callable, Mapping, Sequence
from numbers import Real
from typing import Any

import numpy as np

from .._errors import DataError, check_count, listing, quoted
from .._labels import Array, Seed, find_label
from ..trial._table import Coded
from ..trial._trial import Trial
from ._draws import draw_category, draw_outcome
from ._families import FAMILIES, family_for
from ._pooling import pool
from ._sample import Sample, baseline_covariates
from ._timing import decision_times
from ._trajectories import visit_times


class Imputations:
    """Completed copies of a trial, in `trials`."""

    def __init__(self, trials: list[Trial]) -> None:
        self.trials = trials

    def fit(self, estimator: Callable[..., Any], **options: Any) -> Any:
        """Apply `fit_mle`, `fit_weighted`, `fit_trajectories` or `main_effects` to every copy,
        and pool by Rubin's rules. The result is used like that of a single fit."""
        return pool(estimator, self.trials, options)

    def __repr__(self) -> str:
        return f"<Imputations: {len(self.trials)} completed trials>"


def impute(
    trial: Trial,
    *,
    m: int = 20,
    covariates: Sequence[str] | None = None,
    transition: Any = None,
    family: str = "gaussian",
    shift: float | Mapping[Any, float] = 0.0,
    seed: Seed = 0,
) -> Imputations:
    """Make `m` completed copies of a trial, assuming that values are missing at random.

    covariates  baseline columns to impute and to predict from; include those of the analysis
    transition  for a repeated outcome, as in `fit_trajectories`
    shift       added to each imputed outcome after baseline (on the link scale), for a
                sensitivity analysis; a number, or {first treatment: number}
    """
    Sample(trial)
    check_count("m", m, 2)
    imputer = _Imputer(trial, covariates, transition, family, shift)
    return Imputations([imputer.draw(rng) for rng in np.random.default_rng(seed).spawn(m)])


class _Imputer:
    def __init__(
        self, trial: Trial, covariates: Any, transition: Any, family: str, shift: Any
    ) -> None:
        self.trial, self.tree = trial, trial.design._tree
        self.family = family_for(trial, family, slice(None))
        names = baseline_covariates(trial, covariates)
        names = [n for n in names if n not in [*trial._outcomes.names, *trial.design._columns]]
        self.covariates = sorted(names, key=lambda name: trial._gaps(name).sum())
        unassigned = (trial._nodes[:, 1] < 0) & (trial._recorded.levels[1].codes < 0)
        if unassigned.any():
            raise DataError(
                f"Column {quoted(trial.design._columns[1])} is missing in "
                f"{trial._people.where(unassigned)}. A first treatment is never imputed: fill it "
                "in, or remove those who were not randomized."
            )
        # The number of tree levels that are settled before each visit.
        self.levels_before = [self.tree.depth]
        if trial._outcomes.values.shape[1] > 1:
            times = decision_times(trial.design, transition)
            begins = [min(t for n, t in times.items() if len(n) == k) for k in {*map(len, times)}]
            self.levels_before = [2 + 2 * sum(t > b for b in begins) for t in visit_times(trial)]
        self.shifts = _shifts(trial, shift)

    def draw(self, rng: np.random.Generator) -> Trial:
        trial = self.trial
        predictors: list[Array] = []
        covariates = {name: self._covariate(rng, name, predictors) for name in self.covariates}
        nodes, y = trial._nodes.copy(), trial._outcomes.values.copy()
        level = 0
        for visit, settled in enumerate([*self.levels_before, self.tree.depth]):
            for level in range(level, settled):  # noqa: B020
                self._level(rng, level, nodes, predictors)
            level = settled
            if visit < y.shape[1]:
                self._visit(rng, visit, y, nodes, settled - 1, predictors)
        return trial._completed(nodes, y, covariates)

    def _covariate(self, rng: np.random.Generator, name: str, predictors: list[Array]) -> Any:
        values, group = self.trial._covariate(name), np.zeros(self.trial.n, int)
        if not isinstance(values, Coded) and len(np.unique(values[~np.isnan(values)])) > 2:
            values = draw_outcome(rng, name, values, group, predictors, FAMILIES["gaussian"])
            predictors.append(values)
            return values
        if isinstance(values, Coded):
            labels, codes = values.labels, values.codes
        else:
            labels = np.unique(values[~np.isnan(values)]).tolist()
            codes = np.where(np.isnan(values), -1, np.searchsorted(np.array(labels), values))
        possible = np.ones((len(codes), len(labels)), bool)
        codes = draw_category(rng, name, codes, possible, group, predictors)
        predictors += [codes == code for code in range(1, len(labels))]
        return Coded(codes, labels) if isinstance(values, Coded) else np.array(labels)[codes]

    def _level(
        self, rng: np.random.Generator, level: int, nodes: Array, predictors: list[Array]
    ) -> None:
        unknown = np.flatnonzero(nodes[:, level] < 0)
        if not len(unknown):
            return
        tree, design = self.tree, self.trial.design
        parent = nodes[:, level - 1] if level else np.zeros(len(nodes), int)
        parent_of = np.zeros(len(tree.levels[level]), int)
        parent_of[tree.ancestors[level]] = tree.ancestors[level - 1] if level else 0
        offered = parent[:, None] == parent_of
        possible = offered.copy()
        possible[unknown] &= self._agrees(unknown, level)
        stuck = ~possible.any(axis=1)
        if stuck.any():
            raise DataError(
                f"No path of the design agrees with what is recorded in "
                f"{self.trial._people.where(stuck)}. Correct those rows."
            )
        if level % 2:
            chances = possible[unknown] * [design._chances[node] for node in tree.levels[level]]
            nodes[unknown, level] = rng.multinomial(
                1, chances / chances.sum(axis=1)[:, None]
            ).argmax(axis=1)
            return
        labels = list(dict.fromkeys(node[-1] for node in tree.levels[level]))
        label_of = np.array([labels.index(node[-1]) for node in tree.levels[level]])
        codes = np.where(nodes[:, level] < 0, -1, label_of[nodes[:, level]])
        by_label = possible @ (label_of[:, None] == np.arange(len(labels)))
        codes = draw_category(rng, design._columns[level], codes, by_label, parent, predictors)
        nodes[:, level] = (offered & (label_of == codes[:, None])).argmax(axis=1)

    def _agrees(self, people: Array, level: int) -> Array:
        """People by nodes: whether some path through the node fits what is recorded later."""
        tree = self.tree
        fits = np.ones((len(people), len(tree.paths)), bool)
        for later in range(level, tree.depth):
            recorded = self.trial._recorded.levels[later]
            allowed = np.ones((len(recorded.labels) + 1, len(tree.paths)), bool)
            for s, path in enumerate(tree.paths):
                if len(tree.children[path[:later]]) > 1:
                    allowed[:-1, s] = [
                        find_label(x, [path[later]]) is not None for x in recorded.labels
                    ]
                elif later % 2 and later > level:
                    allowed[:-1, s] = self._seen_on(s, later)
            fits &= allowed[recorded.codes[people]]
        return fits @ (tree.ancestors[level][:, None] == np.arange(len(tree.levels[level])))

    def _seen_on(self, sequence: int, level: int) -> Array:
        """Which codes those known to be on an unrandomized branch carry: a pre-drawn code says
        nothing about a missing response, whereas one that they never carry rules the branch out."""
        recorded = self.trial._recorded.levels[level]
        here = self.trial._nodes[:, level] == self.tree.ancestors[level][sequence]
        return np.isin(np.arange(len(recorded.labels)), recorded.codes[here])

    def _visit(
        self,
        rng: np.random.Generator,
        visit: int,
        y: Array,
        nodes: Array,
        level: int,
        predictors: list[Array],
    ) -> None:
        name, missing = self.trial._outcomes.names[visit], np.isnan(y[:, visit])
        unseen = np.setdiff1d(nodes[missing, level], nodes[~missing, level])
        if len(unseen):
            paths = listing(
                f"[{self.trial.design._describe(self.tree.levels[level][u])}]" for u in unseen
            )
            raise DataError(f"Column {quoted(name)} cannot be imputed: nobody with {paths} has it.")
        shift = self.shifts[nodes[:, 1]] * (visit > 0 or y.shape[1] == 1)
        y[:, visit] = draw_outcome(
            rng, name, y[:, visit], nodes[:, level], predictors, self.family, shift
        )
        predictors.append(np.log1p(y[:, visit]) if self.family.name == "poisson" else y[:, visit])


def _shifts(trial: Trial, shift: Any) -> Array:
    """The shift for each first-treatment node."""
    options = [node[-1] for node in trial.design._tree.levels[1]]
    given = shift if isinstance(shift, Mapping) else dict.fromkeys(options, shift)
    by_option = {find_label(key, options): value for key, value in given.items()}
    if None in by_option or not all(
        isinstance(v, Real) and np.isfinite(float(v)) for v in by_option.values()
    ):
        raise DataError(
            f"shift must be a number, or map first treatments ({listing(map(quoted, options))}) to "
            "numbers."
        )
    return np.array([by_option.get(option, 0.0) for option in options], float)

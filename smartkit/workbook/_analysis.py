"""One trial's analysis as report sections. The report and the trial explorer both use it."""

import warnings
from collections.abc import Callable
from functools import cached_property
from typing import Any

import pandas as pd

from .. import plots
from .._errors import (
    DataError,
    SmartWarning,
    check_choice,
    check_count,
    check_flag,
    check_fraction,
    listing,
)
from ..estimators._impute import impute
from ..estimators._likelihood import fit_mle
from ..estimators._main_effects import main_effects
from ..results import Omnibus, RegimeValues
from ..trial._read import as_list
from ..trial._trial import Trial
from ._cells import interval
from ._choices import ESTIMATORS, choose
from ._display import attempt, caution, table


class Analysis:
    """Fits the primary analysis at once. Each `*_section` method returns items for `show`.

    `options` are those of the estimator; None or "auto" leaves one to be chosen from the data.
    `estimand` summarizes trajectories: "auc", "change" or "end".
    """

    def __init__(
        self,
        trial: Trial,
        *,
        estimator: str = "auto",
        estimand: str = "auc",
        higher_is_better: bool = True,
        alpha: float = 0.05,
        mcb_level: float = 0.8,
        adjust: str | None = "holm",
        imputations: int = 0,
        shift: Any = 0,
        seed: int = 0,
        **options: Any,
    ) -> None:
        check_choice("estimand", estimand, ["auc", "change", "end"])
        check_choice("adjust", adjust, [None, "bonferroni", "holm", "max-t"])
        check_flag("higher_is_better", higher_is_better)
        check_fraction("alpha", alpha)
        check_fraction("mcb_level", mcb_level)
        check_count("imputations", imputations, 0)
        check_count("seed", seed, 0)
        if shift and not imputations:
            raise DataError("shift applies to imputed values. Set imputations to 20 or more.")
        self.trial, self._higher, self._seed = trial, higher_is_better, seed
        self._alpha, self._mcb_level, self._adjust = alpha, mcb_level, adjust
        self._choices = choices = choose(trial, estimator, options, imputations > 0)
        self._cautions = list(choices.cautions)
        self._imputed = None
        if imputations:
            shared = {name: choices.regression[name] for name in ("covariates", "family")}
            self._imputed = impute(
                trial,
                m=imputations,
                transition=options.get("transition"),
                shift=shift,
                seed=seed,
                **shared,
            )
            choices.reasons.append(
                f"Missing values are imputed {imputations} times in time order, and the results "
                "pooled by Rubin's rules. That assumes that they are missing at random"
                + (f", apart from a shift of {shift}." if shift else ".")
            )
        self.fit = self._run(ESTIMATORS[choices.estimator][0], choices.options)
        over_time = choices.estimator == "trajectories" and estimand != "end"
        self.values: RegimeValues = getattr(self.fit, estimand if over_time else "values")()

    def _run(self, estimator: Callable[..., Any], options: dict[str, Any]) -> Any:
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always", SmartWarning)
            result = (
                self._imputed.fit(estimator, **options)
                if self._imputed
                else estimator(self.trial, **options)
            )
        self._cautions += [str(warning.message) for warning in caught]
        return result

    def _test(self, values: RegimeValues) -> Omnibus:
        small = self._choices.small and values._small_sample is not None
        return values.estimable().omnibus(small_sample=small, seed=self._seed)

    @cached_property
    def _omnibus(self) -> Omnibus:
        choices = self._choices
        if not choices.likelihood_test:
            return self._test(self.values)
        # Welch-James compares means whatever their variances, so it suits counts too.
        family = "binomial" if choices.regression["family"] == "binomial" else "gaussian"
        return self._test(self._run(fit_mle, {"family": family}).values())

    @cached_property
    def _mcb(self) -> pd.DataFrame:
        return self.values.estimable().mcb(level=self._mcb_level, higher_is_better=self._higher)

    @cached_property
    def _main_effects(self) -> Any:
        options = self._choices.regression | {"level": 1 - self._alpha}
        return attempt("The table of main effects", lambda: self._run(main_effects, options))

    def design_section(self) -> list[Any]:
        return describe_design(self.trial)

    def flow_section(self) -> list[Any]:
        covariates = as_list(self._choices.regression["covariates"])
        missing = self.trial.missingness(covariates=covariates)
        counts = {"analysed": self.fit.n} | {
            f"left out: {why}": n for why, n in self.fit.left_out.items()
        }
        items = [
            table(self.trial.flow(), "Participant flow", name="flow"),
            table(
                pd.Series(counts, name="n").rename_axis("participants"),
                "Who is in the primary analysis",
                name="analysed",
            ),
            table(missing, "Missing values", name="missing"),
        ]
        if missing["missing"].any():
            return [
                *items,
                attempt("The figure", lambda: plots.missingness(self.trial, covariates=covariates)),
            ]
        return items

    def descriptives_section(self) -> list[Any]:
        sequences = self.trial.by_sequence().iloc[:, -4:]
        weights = "observed" if self._choices.regression["weights"] == "observed" else "design"
        return [
            table(sequences, "Final outcome by sequence", name="by_sequence"),
            attempt("The figure", lambda: plots.by_sequence(self.trial)),
            table(
                self.trial.by_regime(weights=weights),
                f"Final outcome by regime, with {weights} weights",
                name="by_regime",
            ),
            attempt("The figure", lambda: plots.by_regime(self.trial, weights=weights)),
        ]

    def main_effects_section(self) -> list[Any]:
        if not isinstance(self._main_effects, pd.DataFrame):
            return [self._main_effects]
        caption = f"Main effects on the final outcome, with {100 * (1 - self._alpha):g}% intervals"
        return [table(self._main_effects, caption, name="main_effects")]

    def values_section(self) -> list[Any]:
        level, estimator = 1 - self._alpha, self._choices.estimator
        caption = f"{self.values.description}, with {100 * level:g}% intervals"
        items = [
            " ".join(self._choices.reasons),
            table(self.values.table(level=level), caption, name="regime_values"),
            attempt("The figure", lambda: self.values.plot(level=level)),
        ]
        if estimator == "trajectories":
            items.append(self.fit.plot(level=level))
        if estimator in ("mixed", "joint"):
            items.append(self.fit.plot_residuals())
        if estimator == "joint":
            items.append(self.fit.plot_time_to_response())
        items.append(
            table(self.fit.coefficients, "Coefficients, with 95% intervals", name="coefficients")
        )
        if "a1" in self.fit.coefficients.index or "s1" in self.fit.coefficients.index:
            fit = self.fit._fits[0] if self._imputed else self.fit
            items.append(table(fit.coding, "The codes behind the coefficients", name="coding"))
        return items

    def omnibus_section(self) -> list[Any]:
        def primary() -> list[Any]:
            test = self._omnibus
            return [self._verdict(test), table(_row(test), "Omnibus test", name="omnibus")]

        def pairs() -> Any:
            differences = self.values.estimable().pairwise(
                adjust=self._adjust, level=1 - self._alpha
            )
            how = {None: "unadjusted", "holm": "Holm p-values, Bonferroni intervals"}.get(
                self._adjust, self._adjust
            )
            return table(differences, f"Pairwise differences ({how})", name="pairwise")

        return [attempt("The omnibus test", primary), attempt("The table of pairs", pairs)]

    def mcb_section(self) -> list[Any]:
        def compare() -> list[Any]:
            caption = (
                f"Value minus the best value, {100 * self._mcb_level:g}% simultaneous intervals"
            )
            figure = attempt(
                "The figure",
                lambda: self.values.estimable().plot_mcb(
                    level=self._mcb_level, higher_is_better=self._higher
                ),
            )
            return [self._screening(), table(self._mcb, caption, name="mcb"), figure]

        return [attempt("MCB", compare)]

    def cross_check_section(self) -> list[Any]:
        """The likelihood estimates of the final outcome, which need no weights."""
        if self._choices.estimator == "likelihood":
            return ["The primary analysis is already the likelihood one."]
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", SmartWarning)  # shown below, beside what they concern
            fit = attempt(
                "The cross-check",
                lambda: fit_mle(self.trial, family=self._choices.regression["family"]),
            )
        if not hasattr(fit, "values"):
            return [fit]
        values = fit.values()

        def tests() -> Any:
            results = {
                str(test): _row(test) for test in (values.estimable().omnibus(), self._test(values))
            }
            return table(
                pd.DataFrame(results.values()),
                "Omnibus test of the likelihood estimates",
                name="likelihood_omnibus",
            )

        advice = (
            "Some sequences are small, so trust the small-sample p-value over the chi-squared one."
        )
        return [
            *map(caution, fit.cautions),
            table(
                values.table(level=1 - self._alpha),
                f"{values.description} by maximum likelihood",
                name="likelihood_values",
            ),
            attempt("Its omnibus test", tests),
            advice if self._choices.small else None,
        ]

    def summary_section(self) -> list[Any]:
        """The findings in plain language, and every caution."""
        trial, results = self.trial, self.values.table(level=1 - self._alpha)
        label = self._best(results)
        best = results.loc[label]
        items = [
            f"{'These data are simulated. ' * trial.simulated}Of {trial.n:,} participants, "
            f"{self.fit.n:,} are analysed and {trial.n - self.fit.n:,} left out. The design embeds "
            f"{trial.design.n_regimes:,} regimes. {self.values.description} is compared, and "
            f"{'higher' if self._higher else 'lower'} is taken as better. "
            + " ".join(self._choices.reasons),
            f"The best estimate, with its {100 * (1 - self._alpha):g}% interval, is "
            f"{interval(best)}, for regime {label}: "
            f"“{self.values.rules[label]}”. The best of several estimates tends to be optimistic.",
            attempt("The omnibus test", lambda: self._verdict(self._omnibus)),
            attempt("MCB", self._screening),
        ]
        effects = self._main_effects
        for (column, among, comparison), row in (
            effects.head(6).iterrows() if isinstance(effects, pd.DataFrame) else ()
        ):
            items.append(
                f"Main effect of {column} ({among}), {comparison}: {interval(row)}, "
                "not adjusted for multiplicity."
            )
        smallest = trial.by_sequence()["n"].min()
        cautions = [*trial.cautions, *self._cautions]
        if smallest < 5:
            cautions.append(
                f"The smallest sequence has {smallest} participants with a final outcome. No "
                "correction makes intervals or p-values dependable for the regimes that include it."
            )
        return [*items, *map(caution, dict.fromkeys(cautions))]

    def _best(self, results: pd.DataFrame) -> Any:
        return results["estimate"].idxmax() if self._higher else results["estimate"].idxmin()

    def _verdict(self, test: Omnibus) -> str:
        known = self.values.estimable()
        scope = "" if known is self.values else f" Only {listing(known._index)} could be compared."
        if test.pvalue >= self._alpha:
            return (
                f"The omnibus test does not show that the regimes differ: {test}. No regime is "
                f"selected. That is not evidence that they are equal.{scope}"
            )
        best = self._best(known.table())
        return (
            f"The omnibus test shows that the regimes differ: {test}. "
            f"Gate-keeping selects {best}.{scope}"
        )

    def _screening(self) -> str:
        inferior = self._mcb.index[self._mcb["inferior"]]
        found = (
            f"these regimes are worse than the best: {listing(inferior, 16)}"
            if len(inferior)
            else "no regime can be ruled out as the best"
        )
        return f"With {100 * self._mcb_level:g}% simultaneous confidence, {found}."


def describe_design(trial: Trial) -> list[Any]:
    design = trial.design
    sequences = design.sequences.iloc[:, -2:].assign(
        n=trial.by_sequence().iloc[:, -4:-2].sum(axis=1)
    )
    return [
        f"The design has {design.stages} stages, {len(sequences):,} sequences and "
        f"{design.n_regimes:,} regimes, with {design.df} degrees of freedom between them.",
        attempt("The diagram", trial.plot),
        table(sequences, "Sequences, and the probability of their assignments", name="sequences"),
        table(design.regimes, "Embedded regimes", name="regimes"),
        table(
            pd.DataFrame({"note": trial.notes}),
            "What was normalized or ignored in reading",
            name="reading_notes",
        )
        if trial.notes
        else "Nothing had to be normalized in reading the data.",
    ]


def _row(test: Omnibus) -> dict[str, Any]:
    return {"statistic": test.statistic, "df": test.df, "p": test.pvalue, "method": test.method}

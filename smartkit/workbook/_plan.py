"""One trial's plan as report sections. The report and the design builder both use it."""

import math
from typing import Any

import numpy as np
import pandas as pd

from .. import plots
from .._errors import DesignError
from ..planning import _power
from ..planning._scenario import Scenario
from ..simulation import run_study, simulate_trials
from ..simulation._aims import PlannedTrial, succeeds
from ._display import attempt, caution, table
from ._protocol import paragraph


class Plan:
    """The sample size for one aim; or, given `n`, its power. Each `*_section` method returns
    items for `show`. The arguments are those of `smartkit.sample_size`; None leaves one out."""

    def __init__(
        self,
        scenario: Scenario,
        *,
        n: int | None = None,
        aim: str = "omnibus",
        alpha: float = 0.05,
        power: float = 0.8,
        dropout: float = 0.0,
        **options: Any,
    ) -> None:
        self.scenario, self._target = scenario, power
        self._aim, self._alpha, self._dropout = aim, alpha, dropout
        self._options = {name: value for name, value in options.items() if value is not None}
        self._settings: dict[str, Any] = {
            "aim": aim,
            "alpha": alpha,
            "dropout": dropout,
            **self._options,
        }
        self.n = (
            n if n is not None else _power.sample_size(scenario, power=power, **self._settings).n
        )
        self.power = _power.power(scenario, self.n, **self._settings)
        self._planned = PlannedTrial(scenario, self.n, aim, alpha, dropout, self._options)

    def assumptions_section(self) -> list[Any]:
        scenario, design = self.scenario, self.scenario.design
        sequences = scenario.table().drop(columns=design._columns, errors="ignore")
        sequences = sequences.assign(
            weight=design.sequences["weight"], expected=scenario.expected_sizes(self.n)
        )
        return [
            attempt("The diagram", design.plot),
            table(
                design.regimes.assign(value=scenario.values()),
                "Regimes and their assumed values",
                name="regimes",
            ),
            table(
                sequences,
                "Sequences: P is a response probability, PI a randomization probability",
                name="assumptions",
            ),
        ]

    def size_section(self) -> list[Any]:
        result = {
            "aim": self._aim,
            "n": self.n,
            "power": self.power,
            "regimes": self.scenario.design.n_regimes,
        }
        smallest = self.scenario.expected_sizes(self.n).min() * (1 - self._dropout)
        scarce = (
            f"The smallest sequence expects only {smallest:.1f} completers, so the large-sample "
            "power may be optimistic. Check it by simulation."
        )
        return [
            table(result, "Sample size and power", name="size"),
            caution(scarce) if smallest < 10 else None,
        ]

    def power_section(self) -> list[Any]:
        sizes = np.unique(np.ceil(np.linspace(0.2, 2, 19) * self.n).astype(int))
        curves = {
            f"{share:.0%}": [
                _power.power(self.scenario, int(n), **self._settings | {"dropout": share})
                for n in sizes
            ]
            for share in sorted({0.0, self._dropout, min(self._dropout + 0.1, 0.95)})
        }
        frame = pd.DataFrame(curves, pd.Index(sizes, name="Participants enrolled")).rename_axis(
            columns="Dropout"
        )
        return [
            plots.curves(
                frame, title="Power against sample size", ylabel="Power", reference=self._target
            )
        ]

    def sensitivity_section(self) -> list[Any]:
        """The responders (or, if unknown, the last category) are made rarer or commoner."""
        tree, responder, rates = (
            self.scenario.design._tree,
            self.scenario.design._responder,
            self.scenario._rates,
        )
        nodes = [
            n for n, below in tree.children.items() if n and len(n) % 2 == 0 and len(below) > 1
        ]
        if not nodes:
            return ["This design has no response rates."]
        rows = []
        for change in (-0.2, -0.1, 0.0, 0.1, 0.2):
            varied = dict(rates)
            for node in nodes:
                moved = (
                    *node,
                    responder if responder in tree.children[node] else tree.children[node][-1],
                )
                new = float(
                    np.clip(rates[moved] + change, min(rates[moved], 0.02), max(rates[moved], 0.98))
                )
                varied |= {
                    (*node, c): rates[(*node, c)] * (1 - new) / (1 - rates[moved])
                    for c in tree.children[node]
                }
                varied[moved] = new
            scenario = self.scenario._with_rates(varied)
            try:
                power = _power.power(scenario, self.n, **self._settings)
                needed = _power.sample_size(scenario, power=self._target, **self._settings).n
            except DesignError:  # these rates leave no effect to detect
                power = needed = math.nan  # type: ignore[assignment]
            rows.append(
                {
                    "change in response rates": change,
                    f"power at n = {self.n}": power,
                    "n needed": needed,
                }
            )
        caption = "If every response rate were lower or higher (a dash: no effect is left)"
        return [table(pd.DataFrame(rows), caption, name="sensitivity")]

    def simulation_section(self, *, replicates: int = 1000, seed: int = 0) -> list[Any]:
        """Simulated trials, analysed as planned, with small-sample tests where there are any."""
        settings = {name: value for name, value in self._settings.items() if name != "rho"}
        batched = self._aim == "omnibus" and self._options.get("estimator") != "weighted"

        def check() -> list[Any]:
            if batched:
                # The bootstrap that other families need is too slow to repeat for every trial.
                small = self.scenario.family == "gaussian"
                study = simulate_trials(
                    self.scenario,
                    self.n,
                    replicates,
                    alpha=self._alpha,
                    dropout=self._dropout,
                    small_sample=small,
                    seed=seed,
                )
            else:
                study = run_study(
                    lambda rng: {"rejects": succeeds(self._planned, rng)}, replicates, seed=seed
                )
            rate = study.mean("rejects").iloc[0]
            result = {
                "by formula": _power.power(self.scenario, self.n, **settings),
                "by simulation": rate["mean"],
                "mc_se": rate["mc_se"],
                "not fitted": replicates - study.fitted,
            }
            short = result["by simulation"] + 3 * rate["mc_se"] < result["by formula"]
            return [
                str(study),
                "A scenario has no repeated outcome, so both figures leave out the gain from rho."
                if self._options.get("rho")
                else None,
                table(
                    result,
                    f"Power at n = {self.n}, among the simulated trials that could be fitted",
                    name="simulation",
                ),
                caution(
                    "The simulated power falls short of the formula's. Enrol more than it suggests."
                )
                if short
                else None,
            ]

        return [attempt("The simulation", check)]

    def protocol_section(self) -> list[Any]:
        return [paragraph(self._planned, self.power)]

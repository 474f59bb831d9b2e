"""A sample-size paragraph for a protocol."""

from typing import Any

from ..simulation._aims import PlannedTrial
from ._cells import number


def paragraph(plan: PlannedTrial, power: float) -> str:
    scenario, design, options = plan.scenario, plan.scenario.design, plan.options
    values = scenario.values()
    rates = [
        p
        for node, p in scenario._rates.items()
        if node[-1] == design._responder and len(node) > 1 and p < 1
    ]
    margin = options.get("margin", 0)
    worse = f"at least {number(margin)} worse than the best" if margin else "worse than the best"
    among = f" ({options['among']})" if "among" in options else ""
    kind = {"gaussian": "normal", "binomial": "binary", "poisson": "a Poisson count"}[
        scenario.family
    ]
    level = f"at the {100 * plan.alpha:g}% level"
    goal = {
        "omnibus": f"detect a difference among the regimes by an omnibus Wald test on {design.df} "
        f"degrees of freedom {level}",
        "first-stage": f"detect the main effect of the first treatment by a two-sided test {level}",
        "second-stage": f"detect the main effect of the second treatment{among} by a two-sided "
        f"test {level}",
        "two-regimes": "detect the difference between regimes "
        f"{' and '.join(map(str, options.get('regimes', [])))} by a two-sided test {level}",
        "screening": f"rule out every regime that is {worse}, by "
        f"{100 * options.get('level', 0.8):g}% multiple comparisons with the best",
        "best": f"avoid picking a regime that is {worse}",
        "pilot": f"have at least {options.get('at_least', 3)} completers on every sequence",
    }[plan.aim]
    weighted = plan.aim.endswith("stage") or options.get("estimator") == "weighted"
    sentences = [
        f"The trial is a SMART with {design.stages} stages and {design.n_regimes} embedded "
        "regimes.",
        f"The response rate is assumed to be {_span(rates)}." if rates else "",
        f"The outcome is assumed to be {kind}, "
        f"with regime means of {_span(values)} and a standard deviation of {_span(scenario._sd)} "
        "within sequences.",
        f"The within-person correlation is assumed to be {options['rho']:g}."
        if options.get("rho")
        else "",
        f"With {plan.n:,} participants enrolled and {100 * plan.dropout:g}% lost completely at "
        "random, "
        f"the trial has probability {min(power, 0.999):.3f} to {goal}.",
        ""
        if plan.aim == "pilot"
        else "This large-sample calculation is for "
        + (
            "weighted regression (Nahum-Shani et al., 2012)."
            if weighted
            else "the maximum likelihood estimator (Zhong, 2018)."
        ),
    ]
    return " ".join(filter(None, sentences))


def _span(values: Any) -> str:
    return " to ".join(dict.fromkeys([number(min(values)), number(max(values))]))

"""The workloads that several benchmarks share."""

from typing import Any

import numpy as np

import smartkit as sk

ADHD_COVARIATES = ["odd", "symptoms", "prior_medication"]
EXTEND: dict[str, Any] = {
    "transition": {"non-responders": 2, "responders": 8},
    "model": "spline",
    "knots": [5, 12],
    "correlation": "ar1",
}
OWN_TIMES = {0: "y0", "t1": "y1", "t2": "y2"}


def three_stages(n: int) -> sk.Trial:
    """Everyone is randomized at each of three stages: 128 regimes."""
    third = {0: [0, 1], 1: [0, 1]}
    second = {0: {0: third, 1: third}, 1: {0: third, 1: third}}
    design = sk.Design({0: second, 1: second})
    scenario = sk.Scenario(design, response=0.45, means=np.arange(32) / 10, sd=1)
    return sk.read_trial(scenario.simulate(n).data)

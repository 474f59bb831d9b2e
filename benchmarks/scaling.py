"""Time and peak memory at the usual size, and at 10 and 100 times it."""

import tempfile
import tracemalloc
from collections.abc import Callable
from pathlib import Path
from typing import Any

from _common import duration, print_table, seconds

from _cases import ADHD_COVARIATES, EXTEND, three_stages

import smartkit as sk


def measure(work: Callable[[Any], Any], data: Any) -> str:
    time = seconds(work, lambda: data, 3)
    tracemalloc.start()
    work(data)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return f"{duration(time)}, {peak / 2**20:.3g} MB"


def cases(folder: str) -> list[tuple[str, int, Callable[[int], Any], Callable[[Any], Any]]]:
    def saved(n: int) -> Path:
        sk.examples.adhd(n).data.to_csv(Path(folder, "trial.csv"), index=False)
        return Path(folder, "trial.csv")

    def read_and_fit(path: Path) -> Any:
        return sk.fit_weighted(sk.read_trial(path), covariates=ADHD_COVARIATES).values()

    def simulate(replicates: int) -> Any:
        return sk.simulation.simulate_trials(sk.examples.zhong(), 200, replicates, jobs=1)

    own_times = sk.simulation.TimeVaryingScenario().simulate
    return [
        ("Read a CSV file and fit it (participants)", 10_000, saved, read_and_fit),
        ("Likelihood fit, 128 regimes", 900, three_stages, lambda t: sk.fit_mle(t).values()),
        (
            "Weighted fit",
            150,
            sk.examples.adhd,
            lambda t: sk.fit_weighted(t, covariates=ADHD_COVARIATES),
        ),
        (
            "ExTEND trajectories, with dropout",
            1000,
            sk.examples.extend,
            lambda t: sk.fit_trajectories(t, **EXTEND).auc(),
        ),
        ("Joint model", 1000, own_times, lambda t: sk.fit_joint(t, entry=0.1).values()),
        ("Simulated trials (replicates)", 1000, int, simulate),
    ]


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        rows = (
            [name, f"{size:,}", *(measure(work, make(size * k)) for k in (1, 10, 100))]
            for name, size, make, work in cases(scratch)
        )
        print_table("Scaling", ["Work", "Size", "At that size", "10 times", "100 times"], rows)

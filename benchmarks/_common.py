"""Timing and printing. Import this first: it limits the numerical libraries to one thread."""

import os
import statistics
import time
import warnings
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any

for _variable in ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"):
    os.environ[_variable] = "1"
os.environ["TQDM_DISABLE"] = "1"
warnings.filterwarnings("ignore", module="__main__")  # cautions about single trials

ROOT = Path(__file__).resolve().parents[1]
REFERENCE = ROOT.parent / "shared" / "reference"


def seconds(
    work: Callable[[Any], Any], prepare: Callable[[], Any] = lambda: None, runs: int = 15
) -> float:
    """The median after one warm-up. Each run gets fresh input, so that no cache helps it."""
    times = []
    for _ in range(runs + 1):
        fresh = prepare()
        start = time.perf_counter()
        work(fresh)
        times.append(time.perf_counter() - start)
    return statistics.median(times[1:])


def duration(value: float) -> str:
    return f"{1000 * value:.3g} ms" if value < 0.9995 else f"{value:.3g} s"


def print_table(title: str, header: Sequence[str], rows: Any) -> None:
    print(f"\n## {title}\n\n| {' | '.join(header)} |\n|{' --- |' * len(header)}", flush=True)
    for row in rows:
        print(f"| {' | '.join(map(str, row))} |", flush=True)

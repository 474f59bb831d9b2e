"""How soon each limit refuses, and that the stated sizes work, under a 2 GB cap on memory."""

import gzip
import resource
import tempfile
import time
import zipfile
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

from _common import duration, print_table

import numpy as np
import pandas as pd

import smartkit as sk


def categories(count: int) -> sk.Design:
    """2 × 2^count regimes."""
    return sk.Design({first: {k: [0, 1] for k in range(count)} for first in "AB"})


def trial_of(count: int, n: int) -> sk.Trial:
    rates = dict.fromkeys(range(count), 1 / count)
    return sk.Scenario(
        categories(count), response=dict.fromkeys("AB", rates), means=0, sd=1
    ).simulate(n)


def cases(folder: Path) -> Iterator[tuple[str, Callable[[], Any]]]:
    with (folder / "huge.csv").open("wb") as file:
        file.truncate(600 * 2**20)
    yield "A 600 MB file", lambda: sk.read_trial(folder / "huge.csv")
    (folder / "packed.csv.gz").write_bytes(gzip.compress(b"0" * 2**24) * 60)
    yield "A gzip file that unpacks to 960 MB", lambda: sk.read_trial(folder / "packed.csv.gz")
    with zipfile.ZipFile(folder / "packed.xlsx", "w", zipfile.ZIP_DEFLATED) as archive:
        for part in range(40):
            archive.writestr(f"sheet{part}.xml", b"0" * 2**24)
    yield "A workbook that unpacks to 640 MB", lambda: sk.read_trial(folder / "packed.xlsx")
    (folder / "long.csv").write_bytes(b"A1,Y\n" + b"1,2\n" * 6_000_000)
    yield "6 million rows", lambda: sk.read_trial(folder / "long.csv")
    (folder / "wide.csv").write_bytes((b"1," * 999 + b"1\n") * 110_000)
    yield "110 million cells", lambda: sk.read_trial(folder / "wide.csv")
    yield "2^41 regimes", lambda: categories(40)
    (folder / "deep.yaml").write_text("[" * 100_000)
    yield "A design file nested 100,000 deep", lambda: sk.Design.load(folder / "deep.yaml")
    y = np.random.default_rng(0).random(1_000_000)
    frame = pd.DataFrame({"A1": y > 0.5, "R": y, "A2": y > 0.2, "Y": y})
    yield "A continuous response, a million rows", lambda: sk.read_trial(frame)
    trial = trial_of(11, 20_000)
    yield (
        "4,096 regimes, n = 20,000: likelihood fit and omnibus test",
        lambda: sk.fit_mle(trial).values().omnibus(),
    )
    yield "The same, weighted", lambda: sk.fit_weighted(trial).values().omnibus()
    values = sk.fit_mle(trial).values()
    yield "MCB of 4,096 regimes", values.mcb


def outcome(work: Callable[[], Any]) -> list[str]:
    start = time.perf_counter()
    try:
        work()
        result = "works"
    except (sk.DataError, sk.DesignError):
        result = "refused"
    return [result, duration(time.perf_counter() - start)]


if __name__ == "__main__":
    resource.setrlimit(resource.RLIMIT_DATA, (2 * 10**9, 2 * 10**9))
    with tempfile.TemporaryDirectory() as scratch:
        rows = ([name, *outcome(work)] for name, work in cases(Path(scratch)))
        print_table("Limits, under a 2 GB memory cap", ["Input", "Outcome", "Time"], rows)

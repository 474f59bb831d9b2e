"""Figures printed in the papers, to show beside computed ones."""

import io
from functools import cache
from importlib import resources
from typing import Any

import numpy as np
import pandas as pd

from .._errors import check_choice


@cache
def _tables() -> dict[str, pd.DataFrame]:
    text = resources.files(__package__).joinpath("published.txt").read_text(encoding="utf-8")
    tables = {}
    for section in text.split("\n== ")[1:]:
        heading, body = section.split("\n", 1)
        name, keys = heading.split()
        tables[name] = pd.read_csv(
            io.StringIO(body),
            index_col=list(range(int(keys))),
            comment="#",
            keep_default_na=False,
            na_values=[""],
        )
    return tables


def published(name: str) -> pd.DataFrame:
    """A published table, by author and number, such as "zhong-2.5", "lu-6" or "dai-13"."""
    check_choice("name", name, _tables())
    return _tables()[name].copy()


def compare(
    printed: Any, recomputed: Any, mc_se: Any, *, ratio: float = 0.0, rounding: float = 0.0005
) -> pd.DataFrame:
    """Published figures beside recomputed ones, and whether they agree within Monte Carlo error.

    They agree when they are within `rounding` plus three standard errors of their difference.
    `ratio` is our replicates over the paper's, which gives the paper's own error; 0 means none.
    """
    table = pd.DataFrame({"published": printed, "recomputed": recomputed, "mc_se": mc_se})
    table = table.dropna(subset=["published", "recomputed"])
    allowed = rounding + 3 * table["mc_se"] * np.sqrt(1 + ratio)
    return table.assign(agrees=(table["published"] - table["recomputed"]).abs() <= allowed + 1e-12)

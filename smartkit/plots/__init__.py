"""Figures. Each function returns a matplotlib `Figure` that displays itself in a notebook."""

from ._charts import agreement, curves, histograms, surface
from ._descriptives import by_regime, by_sequence, missingness
from ._diagram import diagram
from ._fits import forest, mcb, residuals, time_to_response, trajectories

__all__ = [
    "agreement",
    "by_regime",
    "by_sequence",
    "curves",
    "diagram",
    "forest",
    "histograms",
    "mcb",
    "missingness",
    "residuals",
    "surface",
    "time_to_response",
    "trajectories",
]

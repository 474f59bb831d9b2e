"""What notebooks are written with: safe display, and the sections of the two reports."""

from ._analysis import Analysis
from ._display import answer, caution, setup, show, table
from ._plan import Plan
from ._sources import scenario_from

__all__ = ["Analysis", "Plan", "answer", "caution", "scenario_from", "setup", "show", "table"]

"""Simulation studies, all on one engine."""

from ._engine import run_study
from ._study import Study
from ._time_varying import TimeVaryingScenario
from ._trials import simulate_trials

__all__ = ["Study", "TimeVaryingScenario", "run_study", "simulate_trials"]

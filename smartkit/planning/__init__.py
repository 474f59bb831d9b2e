"""Scenarios, power and allocation. The functions and `Scenario` are exported by `smartkit`."""

"""Comparisons among correlated estimates, on arrays. `RegimeValues` puts labels on them."""

"""Proper imputation draws for one variable: first the model's parameters, then the values."""

import warnings

import numpy as np
from scipy import linalg

from .._errors import DataError, quoted
from .._labels import Array
from ._families import FAMILIES, Family


def draw_outcome(
    rng: np.random.Generator,
    name: str,
    y: Array,
    group: Array,
    predictors: list[Array],
    family: Family,
    shift: Array | float = 0.0,
) -> Array:
    """`y` with its gaps drawn from a regression with an intercept per group."""
    missing = np.isnan(y)
    if not missing.any():
        return y
    x = _matrix(name, group, predictors, ~missing)
    beta, dispersion = _parameters(rng, name, y[~missing], x[~missing], family)
    mean = family.mean((x @ beta + shift)[missing])
    filled = y.copy()
    if family.name == "gaussian":
        filled[missing] = rng.normal(mean, np.sqrt(dispersion))
    elif family.name == "binomial":
        filled[missing] = rng.binomial(1, mean)
    else:
        # A gamma mixture gives the counts the overdispersion that the data show.
        extra = max(dispersion - 1, 1e-9)
        filled[missing] = rng.poisson(rng.gamma(mean / extra, extra))
    return filled


def draw_category(
    rng: np.random.Generator,
    name: str,
    codes: Array,
    possible: Array,
    group: Array,
    predictors: list[Array],
) -> Array:
    """`codes` with each -1 drawn among its possible categories, one category at a time."""
    filled = codes.copy()
    for code in range(possible.shape[1]):
        open_here = (filled < 0) & possible[:, code]
        choice = possible[:, code] & possible[:, code + 1 :].any(axis=1)
        filled[open_here & ~choice] = code
        rows = choice & ((codes >= code) | open_here)
        y = np.where(codes < 0, np.nan, codes == code)[rows]
        drawn = draw_outcome(
            rng, name, y, group[rows], [x[rows] for x in predictors], FAMILIES["binomial"]
        )
        filled[np.flatnonzero(rows)[drawn == 1]] = code
    return filled


def _matrix(name: str, group: Array, predictors: list[Array], known: Array) -> Array:
    scaled = [(x - x.mean()) / x.std() for x in predictors if x.std() > 0]
    x = np.column_stack([group[:, None] == np.unique(group), *scaled]).astype(float)
    if known.sum() < x.shape[1] + 2:
        raise DataError(
            f"Column {quoted(name)} cannot be imputed: {known.sum()} values are too few for "
            f"{x.shape[1]} predictors. Use fewer covariates."
        )
    triangle, order = linalg.qr(x[known], mode="r", pivoting=True)
    return x[:, np.sort(order[np.abs(np.diag(triangle)) > 1e-8 * np.abs(triangle[0, 0])])]


def _parameters(
    rng: np.random.Generator, name: str, y: Array, x: Array, family: Family
) -> tuple[Array, float]:
    """A draw of the coefficients, and the dispersion."""
    import statsmodels.api as sm

    n, width = x.shape
    if family.name == "gaussian":
        fit = sm.OLS(y, x).fit()
        dispersion = fit.ssr / rng.chisquare(n - width)
        scale = dispersion
    else:
        # Light pseudo-observations at the overall mean keep the fit finite under separation.
        extra = np.vstack([x.mean(axis=0) + sign * np.eye(width) for sign in (1, -1)])
        weight = np.concatenate([np.ones(n), np.full(2 * width, 0.5)])
        padded = np.concatenate([y, np.full(2 * width, (y.sum() + 0.5) / (n + 1))])
        kind = sm.families.Binomial() if family.name == "binomial" else sm.families.Poisson()
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # convergence is checked below
            fit = sm.GLM(padded, np.vstack([x, extra]), kind, var_weights=weight).fit()
        if not fit.converged:
            raise DataError(
                f"The imputation model for {quoted(name)} does not converge. Use fewer covariates."
            )
        dispersion = np.sum(fit.resid_pearson[:n] ** 2) / (n - width)
        scale = max(dispersion, 1) if family.name == "poisson" else 1
    root = np.linalg.cholesky(fit.normalized_cov_params)
    return fit.params + np.sqrt(scale) * root @ rng.standard_normal(width), float(dispersion)

"""The distribution of the largest of many standardized differences.

Write the estimates' errors as L z, with z standard normal in r dimensions, and z = R u with u on
the unit sphere. The largest standardized difference is then R m(u), so

    P(max <= c) = mean over u of P(R <= c / m(u)).

R has a known distribution, and only the directions u are sampled, from a fixed Sobol sequence.
That works for singular covariances and gives the same answer on every run.
"""

import math
from functools import lru_cache

import numpy as np
from scipy import special

from .._labels import Array


@lru_cache(maxsize=8)
def normal_points(dimension: int, count: int) -> Array:
    """Dimensions by points of a fixed, evenly spread standard normal sample."""
    from scipy.stats import qmc

    uniform = qmc.Sobol(dimension, rng=0).random(count) + 2.0**-31
    return np.ascontiguousarray(special.ndtri(uniform).T)


@lru_cache(maxsize=8)
def _directions(dimension: int, count: int) -> Array:
    points = normal_points(dimension, count)
    return (points / np.linalg.norm(points, axis=0)).astype(np.float32)


@lru_cache(maxsize=8)
def _generic(size: int) -> Array:
    return np.random.default_rng(0).standard_normal((size, size))


def difference_factor(covariance: Array) -> Array:
    """L with as few columns as possible, such that L z has the differences' distribution."""
    centred = covariance - covariance.mean(axis=0)
    centred = centred - centred.mean(axis=1, keepdims=True)
    sizes, vectors = np.linalg.eigh(centred)
    keep = sizes > 1e-12 * max(sizes[-1], 0)
    factor = vectors[:, keep] * np.sqrt(sizes[keep])
    # Eigenvectors can flip with rounding error. A fixed rotation keeps L continuous.
    rotation, triangle = np.linalg.qr(factor.T @ _generic(len(factor))[:, : keep.sum()])
    return factor @ (rotation * np.sign(np.diag(triangle)))


def difference_se(covariance: Array) -> Array:
    """Standard errors of all differences, exactly 0 where two estimates are the same thing."""
    diagonal = np.einsum("...gg->...g", covariance)
    total = diagonal[..., None] + diagonal[..., None, :]
    variance = total - 2 * covariance
    return np.sqrt(np.where(variance > 1e-12 * total, variance, 0))


class Maxima:
    """For each regime, or with `joint` for all at once, the largest |difference| / se."""

    def __init__(
        self, covariance: Array, df: float = math.inf, *, joint: bool = False, points: int = 0
    ) -> None:
        factor, se = difference_factor(covariance), difference_se(covariance)
        self.rank, self.df = factor.shape[1], df
        points = points or (2**15 if self.rank <= 7 else 2**17)
        unit = se.max()
        errors = (factor / unit).astype(np.float32) @ _directions(self.rank, points)
        scale = np.divide(unit, se, out=np.zeros_like(se), where=se > 0).astype(np.float32)
        largest = np.zeros_like(errors)
        step = max(2**18 // len(se), 256)  # keeps the work in the processor's cache
        for start in range(0, points, step):
            block, best = errors[:, start : start + step].copy(), largest[:, start : start + step]
            for g in range(len(se) - 1):
                z = block[g + 1 :] - block[g]
                np.abs(z, out=z)
                z *= scale[g, g + 1 :, None]
                np.maximum(best[g], z.max(axis=0), out=best[g])
                np.maximum(best[g + 1 :], z, out=best[g + 1 :])
        bins = 48 if self.rank <= 7 else 256
        self.reach, self.share = _histogram(largest.max(axis=0)[None] if joint else largest, bins)

    def tail(self, c: Array) -> Array:
        """P(max > c)."""
        radius = (c[..., None] / self.reach) ** 2
        if math.isinf(self.df):
            beyond = special.chdtrc(self.rank, radius)
        else:
            beyond = special.fdtrc(self.rank, self.df, radius / self.rank)
        return (self.share * beyond).sum(axis=-1)

    def quantile(self, level: float) -> Array:
        """Secant steps on the log tail, which is nearly straight."""
        if math.isinf(self.df):
            radius = special.chdtri(self.rank, 1 - level)
        else:
            radius = self.rank * special.fdtri(self.rank, self.df, level)
        c = math.sqrt(radius) * (self.share * self.reach).sum(axis=-1)
        last = 1.02 * c
        last_gap = np.log(self.tail(last) / (1 - level))
        for _ in range(50):
            gap = np.log(self.tail(c) / (1 - level))
            moving = np.abs(gap) > 1e-6
            if not moving.any():
                break
            step = np.divide(gap * (c - last), gap - last_gap, out=np.zeros_like(c), where=moving)
            last, last_gap, c = c, gap, c - step
        return c


def _histogram(values: Array, bins: int) -> tuple[Array, Array]:
    """Each row as bin means and shares, so that solving for c costs almost nothing."""
    means, shares = np.ones((2, len(values), bins))
    for row, mean, share in zip(values, means, shares, strict=True):
        position = np.minimum(row * bins, bins - 1).astype(np.intp)
        count, total = np.bincount(position, minlength=bins), np.bincount(position, row, bins)
        np.divide(total, count, out=mean, where=total > 0)
        share[:] = count / len(row)
    occupied = shares.any(axis=0)
    return means[:, occupied], shares[:, occupied]

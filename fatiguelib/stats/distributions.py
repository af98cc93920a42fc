"""The two standard distributions under every fit: the normal and the smallest extreme value (SEV).

A life is lognormal when its logarithm is normal, and Weibull when its logarithm is SEV.
"""

from abc import ABC, abstractmethod

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import log_ndtr, ndtr, ndtri

from fatiguelib.errors import DataError
from fatiguelib.stats.arrays import Floats

Terms = tuple[Floats, Floats, Floats]  # a logarithm, its derivative in z, and minus its second derivative
LOG_ROOT_2PI = 0.5 * np.log(2 * np.pi)
LARGEST_EXPONENT = 200.0  # keeps exp() and its square finite


class Standard(ABC):
    """A distribution with location 0 and scale 1."""

    @abstractmethod
    def cdf(self, z: ArrayLike) -> Floats: ...

    @abstractmethod
    def quantile(self, p: ArrayLike) -> Floats: ...

    @abstractmethod
    def draw(self, rng: np.random.Generator, shape: tuple[int, ...]) -> Floats: ...

    @abstractmethod
    def log_pdf(self, z: Floats) -> Terms: ...

    @abstractmethod
    def log_sf(self, z: Floats) -> Terms: ...

    @abstractmethod
    def log_cdf(self, z: Floats) -> Terms: ...


class Normal(Standard):
    def cdf(self, z: ArrayLike) -> Floats:
        return ndtr(z)

    def quantile(self, p: ArrayLike) -> Floats:
        return ndtri(p)

    def draw(self, rng: np.random.Generator, shape: tuple[int, ...]) -> Floats:
        return rng.standard_normal(shape)

    def log_pdf(self, z: Floats) -> Terms:
        return -0.5 * z * z - LOG_ROOT_2PI, -z, np.ones_like(z)

    def log_sf(self, z: Floats) -> Terms:
        value = log_ndtr(-z)
        near = np.minimum(z, 1e3)
        hazard = np.where(z > 1e3, z + 1e-3, np.exp(np.minimum(-0.5 * near * near - LOG_ROOT_2PI - value, 8)))
        return value, -hazard, np.minimum(hazard * (hazard - z), 1.0)

    def log_cdf(self, z: Floats) -> Terms:
        value, slope, curvature = self.log_sf(-z)
        return value, -slope, curvature


class SmallestExtremeValue(Standard):
    def cdf(self, z: ArrayLike) -> Floats:
        return -np.expm1(-np.exp(np.minimum(z, LARGEST_EXPONENT)))

    def quantile(self, p: ArrayLike) -> Floats:
        return np.log(-np.log1p(-np.asarray(p, dtype=float)))

    def draw(self, rng: np.random.Generator, shape: tuple[int, ...]) -> Floats:
        return np.log(rng.standard_exponential(shape))

    def log_pdf(self, z: Floats) -> Terms:
        z = np.minimum(z, LARGEST_EXPONENT)
        hazard = np.exp(z)
        return z - hazard, 1 - hazard, hazard

    def log_sf(self, z: Floats) -> Terms:
        hazard = np.exp(np.minimum(z, LARGEST_EXPONENT))
        return -hazard, -hazard, hazard

    def log_cdf(self, z: Floats) -> Terms:
        near = np.clip(z, -40, LARGEST_EXPONENT)  # further down, the logarithm equals z
        hazard = np.exp(near)
        cdf = -np.expm1(-hazard)
        slope = np.exp(near - hazard) / cdf
        return np.where(z < -40, z, np.log(cdf)), slope, np.maximum(slope * (slope - 1 + hazard), 0.0)


NORMAL, SEV = Normal(), SmallestExtremeValue()
OF_LOG_LIFE: dict[str, Standard] = {"lognormal": NORMAL, "weibull": SEV}


def standard(dist: str, option: str = "dist") -> Standard:
    """The distribution of the standardised logarithm of a "lognormal" or "weibull" quantity.

    Parameters
    ----------
    dist : {"lognormal", "weibull"}
    option : str
        What to call the argument in an error.

    Returns
    -------
    Standard
        With the methods `cdf`, `quantile` and `draw`.

    Raises
    ------
    DataError
        If the name is unknown.

    Examples
    --------
    >>> round(float(standard("weibull").cdf(0)), 3)
    0.632
    """
    if not isinstance(dist, str) or dist not in OF_LOG_LIFE:
        raise DataError(f"Unknown {option} {dist!r}: choose 'lognormal' or 'weibull'.")
    return OF_LOG_LIFE[dist]

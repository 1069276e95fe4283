"""The optical depth that the instrument sees, when its slit does not resolve saturated lines.

Rays and layers share their numbers: ray j touches layer j, and crosses those above it. `scale` is
each layer's water vapour over the reference profile's, the a_i of Noel et al. (2010).
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Protocol

import numpy as np
from numpy.typing import NDArray

from wvdb.model.physics import Floats
from wvdb.retrieval.occultation.terms import Detector

#: Takes the scale of a ray's own layer; returns the depth at each pixel and its derivative.
Growth = Callable[[float], tuple[Floats, Floats]]

#: The uniform scalings for which the scalar correction is tabulated.
_SCALINGS = np.array([0.1, 0.2, 0.35, 0.5, 0.7, 0.85, 1.0, 1.15, 1.3, 1.6, 2.0, 2.5, 3.0])
_NEGLIGIBLE_WEIGHT = 3e-4


class DepthModel(Protocol):
    def growth(self, ray: int, scale: Floats) -> Growth:
        """Return how a ray's depth grows with its own layer, given the scales above it."""


@dataclass(frozen=True)
class ResolvedSaturation:
    """tau_j = -ln <exp(-sum_i a_i tau_ij)>, where <> is the slit function.

    This is the convolution and the saturation correction in one, at every pixel and for the
    profile found so far, where the paper has one number for each layer and a uniform scaling.

    Attributes:
        columns_cm2: The reference profile's water as (ray, level).
        cross_sections_cm2: (level, point).
        layer_starts: Each layer's first level. The outer layers hold all the levels beyond them.
    """

    columns_cm2: Floats
    cross_sections_cm2: Floats
    layer_starts: NDArray[np.intp]
    detector: Detector

    def growth(self, ray: int, scale: Floats) -> Growth:
        columns = self.columns_cm2[ray]
        start, stop = np.append(self.layer_starts, len(columns))[ray : ray + 2]
        own = columns[start:stop] @ self.cross_sections_cm2[start:stop]
        fixed = (columns * self._by_level(scale))[stop:] @ self.cross_sections_cm2[stop:]

        def grown(own_scale: float) -> tuple[Floats, Floats]:
            transmission, slope = _attenuate(fixed + own_scale * own)
            seen = self.detector.convolve(transmission)
            return -np.log(seen), self.detector.convolve(slope * own) / seen

        return grown

    def depths(self, scale: Floats) -> Floats:
        """Return tau as (ray, pixel)."""
        transmission, _ = self._attenuation(scale, self.columns_cm2)
        return -np.log(self.detector.convolve(transmission))

    def response(self, scale: Floats, gain: Floats, mixing: Floats, columns_cm2: Floats) -> Floats:
        """Return how each fit (row) responds to each layer's scale (column).

        Fit j sees the sum over m of mixing[j, m] tau_m, for rays m that have these columns. `gain`
        is its response to the light that each pixel loses, (fit, pixel).
        """
        by_point = self.detector.spread(gain).astype(np.float32, order="C")
        slopes = self._attenuation(scale, columns_cm2)[1].astype(np.float32)
        cross_sections = self.cross_sections_cm2.astype(np.float32)
        by_level = np.zeros((len(gain), columns_cm2.shape[1]))
        for weights, slope, columns in zip(mixing.T, slopes, columns_cm2, strict=True):
            fits, crossed = (
                np.abs(weights) > _NEGLIGIBLE_WEIGHT,
                slice(np.argmax(columns > 0), None),
            )
            per_column = (by_point[fits] * slope) @ cross_sections[crossed].T
            by_level[fits, crossed] += np.outer(weights[fits], columns[crossed]) * per_column
        return np.add.reduceat(by_level, self.layer_starts, axis=1)

    def _attenuation(self, scale: Floats, columns_cm2: Floats) -> tuple[Floats, Floats]:
        return _attenuate((columns_cm2 * self._by_level(scale)) @ self.cross_sections_cm2)

    def _by_level(self, scale: Floats) -> Floats:
        return scale.repeat(np.diff(self.layer_starts, append=self.columns_cm2.shape[1]))


def _attenuate(depth: Floats) -> tuple[Floats, Floats]:
    """Return exp(-depth) and minus its slope; linear below zero, where only noise can lead."""
    slope = np.exp(-np.maximum(depth, 0.0))
    return slope - np.minimum(depth, 0.0), slope


class ScalarSaturation:
    """The paper's model: tau_j = sum_i tau_ij c_j^conv c_i(a_i) a_i (Eqs. 5, 6, 10 and 16)."""

    def __init__(self, resolved: ResolvedSaturation) -> None:
        columns, convolve = resolved.columns_cm2, resolved.detector.convolve
        by_level = columns[:, :, None] * convolve(resolved.cross_sections_cm2)
        thin = np.add.reduceat(by_level, resolved.layer_starts, axis=1)
        reference = columns @ resolved.cross_sections_cm2
        seen = np.array([-np.log(convolve(np.exp(-a * reference))) for a in _SCALINGS])
        convolution = seen[_SCALINGS == 1][0] / thin.sum(axis=1)
        #: The partial optical depths, (ray, layer, pixel).
        self.partial = thin * convolution[:, None]
        #: a c_i(a) as (layer, scaling). Equation 16 is this triangular system, solved row by row.
        self.effective = np.linalg.solve(self.partial.mean(axis=2), seen.mean(axis=2).T)

    def growth(self, ray: int, scale: Floats) -> Growth:
        above = [self._corrected(i, scale[i])[0] for i in range(ray + 1, len(scale))]
        fixed = np.array(above) @ self.partial[ray, ray + 1 :]

        def grown(own_scale: float) -> tuple[Floats, Floats]:
            value, slope = self._corrected(ray, own_scale)
            return fixed + value * self.partial[ray, ray], slope * self.partial[ray, ray]

        return grown

    def _corrected(self, layer: int, scale: float) -> tuple[float, float]:
        """Return a c(a) and its slope, linear between the scalings and beyond them."""
        i = min(max(int(_SCALINGS.searchsorted(scale)) - 1, 0), len(_SCALINGS) - 2)
        low, high = self.effective[layer, i : i + 2]
        slope = (high - low) / (_SCALINGS[i + 1] - _SCALINGS[i])
        return low + slope * (scale - _SCALINGS[i]), slope

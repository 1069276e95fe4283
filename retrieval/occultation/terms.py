"""The retrieval's spectral points: an exponential sum for each bin, with its thin terms merged."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.sparse import csr_array

from wvdb.model.physics import Floats
from wvdb.retrieval.spectra.cross_sections import PressureTemperatureGrid
from wvdb.retrieval.spectra.packing import Singles

#: The slant column of a ray through 10 ppmv, for each hectopascal at its tangent point.
_WET_COLUMN_PER_HPA_CM2 = 1.5e19
_HIGHEST_PRESSURE_HPA = 200.0
#: Merging the terms under this depth changes no retrieved value by more than about 0.1 %.
_THIN_DEPTH = 0.5


class Terms(NamedTuple):
    """Points that stand for parts of the spectral bins.

    Attributes:
        log_cm2: ln k as (pressure, temperature, point).
        weights: The share of its bin that each point stands for.
        starts: Each bin's first point.
    """

    log_cm2: Singles
    weights: Floats
    starts: NDArray[np.intp]


def merge_thin_terms(log_cm2: Singles, weights: Floats, grid: PressureTemperatureGrid) -> Terms:
    """Replace the terms of a bin that hardly saturate by their mean, which absorbs as they do.

    `log_cm2` is (pressure, temperature, term, bin), weakest term first.
    """
    k = np.exp(log_cm2.swapaxes(2, 3))
    column = _WET_COLUMN_PER_HPA_CM2 * grid.pressure_hpa
    column[grid.pressure_hpa > _HIGHEST_PRESSURE_HPA] = 0.0
    begins = (k.max(axis=1) * column[:, None, None]).max(axis=0) > _THIN_DEPTH
    begins[:, 0] = True
    first = np.flatnonzero(begins)
    merged_weights = np.add.reduceat(np.tile(weights, len(begins)), first)
    merged = np.add.reduceat((k * weights).reshape(*grid.shape, -1), first, axis=2) / merged_weights
    starts = np.flatnonzero(first % len(weights) == 0)
    return Terms(np.log(merged).astype(np.float32), merged_weights, starts)


class Detector:
    """The slit function, as it acts on the points; `slit` is (pixel, bin)."""

    def __init__(self, terms: Terms, slit: csr_array) -> None:
        self._terms, self._slit, self._transposed = terms, slit, slit.T

    def convolve(self, values: Floats) -> Floats:
        """Take (point,) or (spectrum, point) values to pixels."""
        by_bin = np.add.reduceat(values * self._terms.weights, self._terms.starts, axis=-1)
        return (self._slit @ by_bin.T).T

    def spread(self, by_pixel: Floats) -> Floats:
        """Apply the transpose of `convolve` to (spectrum, pixel) values."""
        counts = np.diff(self._terms.starts, append=len(self._terms.weights))
        return (self._transposed @ by_pixel.T).T.repeat(counts, axis=1) * self._terms.weights

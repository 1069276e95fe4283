"""The slit function: from a finely sampled spectrum to what the detector's pixels see."""

from collections.abc import Callable

import numpy as np
from numpy.typing import ArrayLike
from scipy.sparse import csr_array

from wvdb.model.errors import WvdbError
from wvdb.model.physics import Floats


def gaussian(offset_in_fwhm: Floats) -> Floats:
    """Return exp(-4 ln 2 x^2), which is one half at x = 1/2."""
    return np.exp(-4 * np.log(2) * offset_in_fwhm**2)


def slit_matrix(
    fine: ArrayLike,
    pixels: ArrayLike,
    fwhm: float,
    *,
    shape: Callable[[Floats], Floats] = gaussian,
    reach_in_fwhm: float = 2.5,
    widths: Floats | None = None,
) -> csr_array:
    """Return the sparse matrix S (pixel, fine) for which S @ spectrum is the measured spectrum.

    Each row adds up to one and allows for the spacing of the fine grid.

    Args:
        fine: An increasing or decreasing grid, in the unit of `pixels` and `fwhm`. It must reach
            one `fwhm` beyond the outermost pixels.
        shape: The response against (fine - pixel) / fwhm.
        widths: The interval that each fine point stands for, if not its spacing. With them the
            points may come in any order, as the terms of a k-table do.
    """
    grid, centres = np.asarray(fine, dtype=float), np.asarray(pixels, dtype=float)
    order = np.argsort(grid)
    rising = grid[order]
    if not (rising[0] <= centres.min() - fwhm and centres.max() + fwhm <= rising[-1]):
        raise WvdbError(
            f"Pixels at {centres.min():g} to {centres.max():g} with a slit {fwhm:g} wide need "
            f"more than the spectrum from {rising[0]:g} to {rising[-1]:g}. Narrow the window."
        )
    first = np.searchsorted(rising, centres - reach_in_fwhm * fwhm)
    counts = np.searchsorted(rising, centres + reach_in_fwhm * fwhm, "right") - first
    if counts.min() < 3:
        raise WvdbError(f"A slit {fwhm:g} wide is finer than the spectrum. Give a wider slit.")
    starts = np.concatenate([[0], np.cumsum(counts)])
    columns = np.arange(starts[-1]) + np.repeat(first - starts[:-1], counts)
    offsets = (rising[columns] - np.repeat(centres, counts)) / fwhm
    weights = shape(offsets) * (np.gradient(rising) if widths is None else widths[order])[columns]
    weights /= np.repeat(np.add.reduceat(weights, starts[:-1]), counts)
    return csr_array((weights, order[columns], starts), shape=(len(centres), len(grid)))

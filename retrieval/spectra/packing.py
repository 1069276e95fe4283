"""Positive spectra as small integers, which compress to well under a byte a value."""

import numpy as np
from numpy.typing import ArrayLike, NDArray

Singles = NDArray[np.float32]

FLOOR = 1e-32
#: Rounding changes a value by at most half of this share.
_LOG_STEP = 3e-3


def pack(values: ArrayLike) -> NDArray[np.int16]:
    """Return the second differences, along the last axis, of ln(values) counted in steps."""
    steps = np.rint(np.log(np.maximum(values, FLOOR) / FLOOR) / _LOG_STEP).astype(np.int16)
    zeros = np.zeros((*steps.shape[:-1], 2), np.int16)
    return np.diff(steps, n=2, prepend=zeros)


def unpack_log(packed: NDArray[np.int16]) -> Singles:
    """Return ln(values). Sums that overflow wrap round just as the differences did."""
    steps = packed.cumsum(axis=-1, dtype=np.int16).cumsum(axis=-1, dtype=np.int16)
    return steps * np.float32(_LOG_STEP) + np.float32(np.log(FLOOR))

"""Checks that catch values which cannot be in the unit that their file states."""

import numpy as np

from wvdb.model.physics import Floats

#: Values at or under the first bound, or above the second, are left out. Noisy retrievals give
#: negative amounts that an unbiased mean needs, so those bounds only catch fills such as -999.
IMPOSSIBLE = {
    "altitude_km": (-1.0, 1000.0),
    "pressure_hpa": (0.0, 1200.0),
    "temperature_k": (80.0, 2500.0),
    "vmr_ppmv": (-888.0, 1e6),
    "number_density_cm3": (-1e18, 1e20),
}

#: Far wider than any measured median of water vapour at 18-45 km or 70-1 hPa.
_STRATOSPHERIC_H2O_PPMV = (0.2, 200.0)


def plausibility_warnings(
    levels: dict[str, Floats], kernel: Floats | None, species: str
) -> list[str]:
    """Describe what looks like a wrong unit or scale in (profile, level) arrays."""
    found = [_water_warning(levels) if species == "H2O" else None, _kernel_warning(kernel)]
    return [warning for warning in found if warning]


def _water_warning(levels: dict[str, Floats]) -> str | None:
    vmr = levels.get("vmr_ppmv")
    if vmr is None or np.isnan(vmr).all():
        return None
    stratosphere = np.zeros(vmr.shape, dtype=bool)
    for name, lowest, highest in (("altitude_km", 18, 45), ("pressure_hpa", 1, 70)):
        if name in levels:
            stratosphere |= (levels[name] >= lowest) & (levels[name] <= highest)
    values = vmr[stratosphere & ~np.isnan(vmr)]
    driest, wettest = _STRATOSPHERIC_H2O_PPMV
    if values.size and not driest <= (median := np.median(values)) <= wettest:
        return (
            f"the median stratospheric water vapour is {median:.3g} ppmv, where 3 to 7 is usual; "
            "check the file's unit"
        )
    if (largest := np.nanmax(vmr)) < driest:
        return f"no water vapour value exceeds {largest:.3g} ppmv; check the file's unit"
    return None


def _kernel_warning(kernel: Floats | None) -> str | None:
    if kernel is None or np.isnan(kernel).all():
        return None
    known = ~np.isnan(kernel).all(axis=(1, 2))
    response = np.median(np.nansum(kernel, axis=2).max(axis=1)[known])
    if 0.3 <= response <= 5.0:
        return None
    return (
        f"the kernels' largest row sum is typically {response:.3g}, where about 1 is usual; "
        "check their scale"
    )

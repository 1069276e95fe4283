"""Monochromatic cross sections: interpolated in a table, or summed from a line list."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Protocol

import numpy as np

from wvdb.model.physics import Floats
from wvdb.retrieval.spectra.packing import Singles
from wvdb.retrieval.spectroscopy.lines import LineList

#: A table may hold water twice: in dry air, and under this name at `MOIST_FRACTION` of the air.
MOIST_WATER = "H2O_moist"
MOIST_FRACTION = 0.02


class CrossSections(Protocol):
    """A source of spectra that resolve every line."""

    @property
    def wavenumber_cm1(self) -> Floats: ...

    def at(
        self, gas: str, pressure_hpa: Floats, temperature_k: Floats, fraction: Floats | None = None
    ) -> Singles:
        """Return cm2/molecule as (level, wavenumber); `fraction` is the gas's share of the air."""


def cubic_weights(nodes: Floats, points: Floats) -> Floats:
    """Return (point, node) Lagrange weights of the four nearest nodes; constant beyond the ends."""
    x = np.clip(points, nodes[0], nodes[-1])
    used = np.clip(np.searchsorted(nodes, x) - 2, 0, len(nodes) - 4)[:, None] + np.arange(4)
    at = nodes[used]
    same = np.eye(4, dtype=bool)
    above = np.where(same, 1.0, (x[:, None] - at)[:, None, :])
    below = np.where(same, 1.0, at[:, :, None] - at[:, None, :])
    weights = np.zeros((len(x), len(nodes)))
    np.put_along_axis(weights, used, (above / below).prod(axis=2), axis=1)
    return weights


@dataclass(frozen=True)
class PressureTemperatureGrid:
    """A table's nodes: at least four of each, rising."""

    pressure_hpa: Floats
    temperature_k: Floats

    @property
    def shape(self) -> tuple[int, int]:
        return len(self.pressure_hpa), len(self.temperature_k)

    def weights(self, pressure_hpa: Floats, temperature_k: Floats) -> Singles:
        """Return (level, node) weights for interpolation that is cubic in ln p and 1/T."""
        by_pressure = cubic_weights(np.log(self.pressure_hpa), np.log(pressure_hpa))
        by_temperature = cubic_weights(-1 / self.temperature_k, -1 / temperature_k)
        weights = by_pressure[:, :, None] * by_temperature[:, None, :]
        return weights.reshape(len(weights), -1).astype(np.float32)


def interpolate_log(log: Singles, weights: Singles) -> Singles:
    """Return exp(`log`), which is (pressure, temperature, point), at the weights' levels."""
    result = weights @ log.reshape(-1, log.shape[-1])
    return np.exp(result, out=result)


@dataclass(frozen=True)
class CrossSectionTable:
    """For each gas, ln(cm2/molecule) as (pressure, temperature, wavenumber)."""

    wavenumber_cm1: Floats
    grid: PressureTemperatureGrid
    log_cm2: Mapping[str, Singles]

    def at(
        self, gas: str, pressure_hpa: Floats, temperature_k: Floats, fraction: Floats | None = None
    ) -> Singles:
        weights = self.grid.weights(pressure_hpa, temperature_k)
        dry = interpolate_log(self.log_cm2[gas], weights)
        if gas != "H2O" or fraction is None or MOIST_WATER not in self.log_cm2:
            return dry
        change = interpolate_log(self.log_cm2[MOIST_WATER], weights) - dry
        return dry + change * (fraction / MOIST_FRACTION).astype(np.float32)[:, None]


class LineByLine:
    """Voigt lines summed at each level, on a table's wavenumbers; gases without lines use it."""

    def __init__(self, lines: Mapping[str, LineList], table: CrossSectionTable) -> None:
        self.lines, self.table, self.wavenumber_cm1 = lines, table, table.wavenumber_cm1
        self._latest: dict[str, tuple[Floats, Singles]] = {}

    def at(
        self, gas: str, pressure_hpa: Floats, temperature_k: Floats, fraction: Floats | None = None
    ) -> Singles:
        from wvdb.retrieval.spectroscopy.voigt import cross_section_cm2

        if gas not in self.lines:
            return self.table.at(gas, pressure_hpa, temperature_k, fraction)
        share = np.zeros_like(pressure_hpa) if fraction is None else fraction
        conditions = np.array([pressure_hpa, temperature_k, share])
        if gas not in self._latest or not np.array_equal(self._latest[gas][0], conditions):
            spectra = cross_section_cm2(
                self.lines[gas], self.wavenumber_cm1, *conditions[:2], self_fraction=share
            )
            self._latest[gas] = conditions, spectra.astype(np.float32)
        return self._latest[gas][1]

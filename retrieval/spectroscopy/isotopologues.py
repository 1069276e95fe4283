"""Partition sums (TIPS, Gamache et al.) and masses, from HITRAN's own library, hitran-api."""

import contextlib
import io
import warnings
from functools import cache
from importlib import import_module
from types import ModuleType

import numpy as np
from numpy.typing import ArrayLike

from wvdb.model.errors import WvdbError
from wvdb.model.physics import Floats

_TEMPERATURES_K = np.arange(70.0, 501.0, 2.0)


def partition_sum(molecule: int, isotopologue: int, temperature_k: ArrayLike) -> Floats:
    """Return the total internal partition sum Q(T), from 70 to 500 K."""
    temperature = np.asarray(temperature_k, dtype=float)
    if not np.all((temperature >= _TEMPERATURES_K[0]) & (temperature <= _TEMPERATURES_K[-1])):
        raise WvdbError("Line strengths need a temperature of 70 to 500 K. Check its unit.")
    log_sums, _ = _properties(molecule, isotopologue)
    return np.exp(np.interp(np.log(temperature), np.log(_TEMPERATURES_K), log_sums))


def molar_mass_g(molecule: int, isotopologue: int) -> float:
    """Return the isotopologue's mass in g/mol."""
    return _properties(molecule, isotopologue)[1]


@cache
def _properties(molecule: int, isotopologue: int) -> tuple[Floats, float]:
    hapi = _hapi()
    if (molecule, isotopologue) not in hapi.ISO:
        raise WvdbError(
            f"hitran-api knows no isotopologue {isotopologue} of molecule {molecule}. "
            "Remove its lines from the list, or upgrade hitran-api."
        )
    sums = hapi.partitionSum(molecule, isotopologue, _TEMPERATURES_K.tolist())
    return np.log(sums), float(hapi.molecularMass(molecule, isotopologue))


def _hapi() -> ModuleType:
    # Importing it prints a banner and changes the warning filters.
    with contextlib.redirect_stdout(io.StringIO()), warnings.catch_warnings():
        return import_module("hapi")

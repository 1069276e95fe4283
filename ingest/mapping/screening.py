"""A mapping's named screening rules, as masks of what fails them."""

from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray

from wvdb.ingest.containers.variables import Contents
from wvdb.ingest.mapping.axes import Axes, spread
from wvdb.ingest.mapping.spec import Rule
from wvdb.model.errors import FileError
from wvdb.model.physics import Floats
from wvdb.model.profiles import derive_amounts


def failures(
    rules: list[Rule], preset: str, contents: Contents, axes: Axes, fields: dict[str, Floats]
) -> Iterator[tuple[Rule, NDArray[np.bool_]]]:
    """Yield each rule of a preset with the measured values that fail it.

    Args:
        fields: The values as read, named as in the profile schema and shaped as by `axes`.
    """
    known = _with_derived(fields)
    measured = ~np.isnan(known["amount"])
    for rule in rules:
        if preset not in rule.presets:
            continue
        values = _values(rule, contents, axes, known)
        if values is None or (rule.between_km and "altitude_km" not in known):
            cause = f"it has no {rule.variable if values is None else 'altitude_km'!r}"
            if not rule.optional:
                remedy = "Mend the rule, or set optional = true in it."
                raise FileError(contents.path, f"{cause} for the rule {rule.name!r}", remedy)
            contents.warnings.append(f"{cause}, so the rule {rule.name!r} was not applied")
            continue
        failed = measured & ~_passes(rule, values)
        if rule.between_km:
            altitude = known["altitude_km"]
            failed &= (altitude >= min(rule.between_km)) & (altitude <= max(rule.between_km))
        yield rule, failed


def _with_derived(fields: dict[str, Floats]) -> dict[str, Floats]:
    known = {name: np.array(values) for name, values in fields.items()}
    name = next(n for n in ("vmr_ppmv", "number_density_cm3", "column_g_cm2") if n in known)
    known["amount"] = known[name]
    errors = ("vmr_error_ppmv", "number_density_error_cm3", "column_error_g_cm2")
    if error := next((n for n in errors if n in known), None):
        with np.errstate(divide="ignore", invalid="ignore"):
            known["relative_error"] = known[error] / np.abs(known[name])
    with np.errstate(divide="ignore", invalid="ignore"):
        derive_amounts(known)
    return known


def _values(rule: Rule, contents: Contents, axes: Axes, known: dict[str, Floats]) -> Floats | None:
    if rule.variable in known:
        return known[rule.variable]
    if (variable := contents.get(rule.variable)) is None:
        return None
    if axes.is_grid and rule.scope == "profiles" and spread(variable) == axes.dimensions[:1]:
        return axes.per_profile(variable, variable.numbers())[:, None]
    return axes.per_level(variable, variable.numbers())


def _passes(rule: Rule, values: Floats) -> NDArray[np.bool_]:
    passes = ~np.isnan(values)
    for bound, beyond, inclusive in (
        (rule.above, np.greater, False),
        (rule.at_least, np.greater, True),
        (rule.below, np.less, False),
        (rule.at_most, np.less, True),
    ):
        if bound is not None:
            # A value stored in single precision, such as 1.3, is on its bound and not beside it.
            on_bound = np.isclose(values, bound, rtol=1e-7, atol=0)
            passes &= np.where(on_bound, inclusive, beyond(values, bound))
    if rule.equals:
        passes &= np.isin(values, rule.equals)
    if rule.bits_clear is not None:
        whole = np.nan_to_num(values).clip(-(2**62), 2**62).astype(np.int64)
        passes &= whole & rule.bits_clear == 0
    return passes

"""Columns of balloon text files, whose fills are not declared."""

from collections.abc import Mapping
from dataclasses import replace

from wvdb.ingest.containers.variables import Contents, Variable, without

#: 999.9 is left out of the list for pressure, where it is an ordinary value.
_FILLS = (-9999.0, -999.0, -999.9, -999.99, 9999.0, 99999.0, 999999.0, 999999999999.0)
_FILLS_BUT_FOR_PRESSURE = (999.0, 999.9, 999.99, 999.999, 9999.9, 9999.99)


def named_columns(contents: Contents, wanted: Mapping[str, tuple[str, str]]) -> dict[str, Variable]:
    """Return the columns that the file has, without their fills.

    Args:
        wanted: For each role the column's name, and its unit for a file that states none.
    """
    found = {role: (contents.get(name), unit) for role, (name, unit) in wanted.items()}
    return {role: _cleaned(role, column, unit) for role, (column, unit) in found.items() if column}


def _cleaned(role: str, column: Variable, unit: str) -> Variable:
    fills = _FILLS if role == "pressure" else (*_FILLS, *_FILLS_BUT_FOR_PRESSURE)
    return replace(
        column, numbers=lambda: without(column.numbers(), fills), unit=column.unit or unit
    )

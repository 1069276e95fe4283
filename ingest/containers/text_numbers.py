"""Numbers as people write them: decimal points or commas, grouped digits, Fortran exponents."""

from collections.abc import Callable
from contextlib import suppress

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from wvdb.ingest.containers.text_cells import CellError, first_true, missing_as_null
from wvdb.model.physics import Floats

_PLAIN = r"^[+-]?(\d+\.?\d*|\.\d+)([eE][+-]?\d+)?$"
_OTHER_MARK = {".": ",", ",": "."}


def parse_numbers(cells: pa.Array, marks_in_table: Callable[[], set[str]]) -> Floats:
    """Return a column's numbers, NaN where it has none, or raise `CellError`.

    Args:
        cells: Trimmed text.
        marks_in_table: Gives the decimal marks that the whole table shows. They decide for a
            column whose own values, such as 1,234, can be read in two ways.
    """
    cells = missing_as_null(cells)
    if "," not in marks_in_table():
        with suppress(pa.ArrowInvalid):
            return _finite(cells)
    cells = _tidy(cells)
    mark = _decimal_mark(cells, marks_in_table())
    grouped = pc.match_substring_regex(cells, _grouped(mark))
    cells = pc.if_else(grouped, pc.replace_substring(cells, _OTHER_MARK[mark], ""), cells)
    stray = pc.match_substring(cells, _OTHER_MARK[mark])
    if mark == ",":
        cells = pc.replace_substring(cells, ",", ".")
    wrong = pc.or_(stray, pc.invert(pc.match_substring_regex(cells, _PLAIN)))
    if (row := first_true(wrong)) is not None:
        remedy = "Write the number alone, with the column's decimal mark, or leave the cell empty."
        raise CellError(row, "is not a number", remedy)
    return _finite(cells)


def decimal_marks(cells: pa.Array) -> set[str]:
    """Return the marks that some cell uses in a way that can only be decimal."""
    return {mark for mark in _OTHER_MARK if pc.any(_proves(cells, mark)).as_py()}


def _grouped(mark: str) -> str:
    """Return the pattern of a number with this decimal mark, and the other between thousands."""
    return rf"^[+-]?[1-9]\d{{0,2}}([{_OTHER_MARK[mark]}]\d{{3}})+([{mark}]\d*)?$"


def _proves(cells: pa.Array, mark: str) -> pa.Array:
    pattern = rf"^[+-]?(\d*|\d{{1,3}}([{_OTHER_MARK[mark]}]\d{{3}})+)[{mark}]\d+([eE][+-]?\d+)?$"
    doubtful = pc.match_substring_regex(cells, _grouped(_OTHER_MARK[mark]))
    return pc.and_not(pc.match_substring_regex(cells, pattern), doubtful)


def _decimal_mark(cells: pa.Array, marks_in_table: set[str]) -> str:
    own = decimal_marks(cells)
    if own:
        return max(own, key=lambda mark: pc.sum(_proves(cells, mark)).as_py())
    # Such a column's marks all stand before three digits. Only a decimal mark is taken on trust.
    for mark, trusted in ((".", "," not in marks_in_table), (",", marks_in_table == {","})):
        row = first_true(pc.match_substring_regex(cells, _grouped(_OTHER_MARK[mark])))
        if row is not None and not trusted:
            problem = f"is ambiguous: its '{mark}' may mark decimals or thousands"
            raise CellError(row, problem, "Use decimal points, and no mark between thousands.")
    return "," if marks_in_table == {","} else "."


def _tidy(cells: pa.Array) -> pa.Array:
    # Not NFKC: it would turn the superscript of 10² into the digits 102.
    if not pc.all(pc.string_is_ascii(cells)).as_py():
        for typed, plain in (("\u2212", "-"), ("\u00a0", " "), ("\u202f", " ")):
            cells = pc.replace_substring(cells, typed, plain)
    spaced = pc.match_substring_regex(cells, r"^[+-]?\d{1,3}([ ']\d{3})+([.,]\d*)?$")
    cells = pc.if_else(spaced, pc.replace_substring_regex(cells, "[ ']", ""), cells)
    return pc.replace_substring_regex(cells, r"([\d.])[dD]([+-]?\d)", r"\1e\2")


def _finite(cells: pa.Array) -> Floats:
    numbers = np.array(pc.cast(cells, pa.float64()), dtype=float)
    if (infinite := np.isinf(numbers)).any():
        raise CellError(int(infinite.argmax()), "is not finite", "Leave the cell empty.")
    return numbers

"""NASA Ames files of the formats 1001 and 2160 (Gaines and Hipskind 1998), and ICARTT 1001."""

import re
from dataclasses import dataclass, field
from functools import partial
from pathlib import Path

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from wvdb.ingest.containers.text import read_text
from wvdb.ingest.containers.text_cells import CellError
from wvdb.ingest.containers.text_numbers import parse_numbers
from wvdb.ingest.containers.variables import Contents, Variable, name_and_unit
from wvdb.model import limits
from wvdb.model.errors import FileError
from wvdb.model.physics import Floats
from wvdb.model.timescales import calendar_to_utc

# NDACC puts one line before the first; ICARTT 2 adds its version after the format index.
_START = re.compile(
    r"(?P<before>\s{0,99}(?:.{1,300}\n)??)[ \t]*(?P<lines>\d{1,9})[ \t,]+"
    r"(?P<ffi>10[012][01]|2[013][16]0|[34]010)[ \t]*(?:[,{].*)?\n(?=\D)"
)
_REMEDY = "Check that the file is whole, and that its counts of lines and variables are right."


@dataclass
class AmesRecord:
    """A table, and in the format 2160 the station's name and auxiliary numbers that go with it."""

    contents: Contents
    station: str | None = None
    auxiliary: dict[str, float] = field(default_factory=dict)


@dataclass
class _Columns:
    labels: list[str]
    scales: list[float]
    fills: list[float]


def ames_format(head: str) -> int | None:
    """Return the file format index that a text starts with, if it does."""
    start = _START.match(head)
    return int(start["ffi"]) if start else None


def is_sonde(head: str) -> bool:
    """Tell whether the lines that describe a file's source speak of a balloon."""
    start = _START.match(head)
    source = head[start.end() :].split("\n")[2:4] if start else []
    return bool(re.search(r"(?i)sonde|balloon|\bcfh\b|\bfph\b", " ".join(source)))


def read_ames(path: Path) -> list[AmesRecord]:
    """Return a file's tables. The independent variable comes first in each."""
    warnings: list[str] = []
    text = read_text(path, warnings)
    if not (start := _START.match(text)):
        raise FileError(path, "it does not start like NASA Ames", "Check the choice of reader.")
    if start["ffi"] not in ("1001", "2160"):
        cause = f"it is NASA Ames of the format {start['ffi']}; wvdb reads 1001 and 2160"
        raise FileError(path, cause, "Convert it to the plain CSV.")
    if int(start["lines"]) > limits.MAX_HEADER_LINES:
        cause = f"its header is above the limit of {limits.MAX_HEADER_LINES:,} lines"
        raise FileError(path, cause, _REMEDY)
    before = start["before"].count("\n")
    header_end = before + int(start["lines"])
    lines = _Lines(path, text.rstrip().split("\n"), before + 1, header_end)
    described = {key: lines.text() for key in ("originator", "organisation", "source", "mission")}
    lines.text()
    template = Contents(path, [], described, _date(lines), warnings=warnings)
    lines.text()
    read = _read_1001 if start["ffi"] == "1001" else _read_2160
    return read(lines, template)


@dataclass
class _Lines:
    """A cursor that stops at `end`, so that no count in a file can make it loop or allocate."""

    path: Path
    lines: list[str]
    done: int
    end: int

    def fault(self, problem: str) -> FileError:
        return FileError(self.path, f"line {self.done} {problem}", _REMEDY)

    def text(self) -> str:
        if self.done >= len(self.lines):
            raise self.fault("is the last, but the header promises more")
        if self.done >= self.end:
            raise self.fault("should end the header, but its counts ask for more lines")
        self.done += 1
        return self.lines[self.done - 1].strip()

    def numbers(self, count: int) -> list[float]:
        """Read a list that may wrap over lines, and may be followed by an annotation."""
        numbers: list[float] = []
        while len(numbers) < count:
            for token in self.text().replace(",", " ").split()[: count - len(numbers)]:
                try:
                    numbers.append(float(token.partition("{")[0].lower().replace("d", "e")))
                except ValueError:
                    raise self.fault(f"has {token[:40]!r} where a number belongs") from None
        return numbers

    def count(self) -> int:
        return self.as_count(self.numbers(1)[0])

    def as_count(self, number: float) -> int:
        if not (0 <= number <= 100 * len(self.lines) and number.is_integer()):
            raise self.fault(f"has the count {number:g}, which this file cannot hold")
        return int(number)

    def rest_of_header(self) -> list[str]:
        """Return the comments. Their own counts are often wrong, so the header's length rules."""
        return [self.text() for _ in range(self.end - self.done)]


def _date(lines: _Lines) -> np.datetime64:
    line = lines.text()
    parts = re.match(r"(\d{4})(?:[\s,]+(\d\d?)[\s,]+(\d\d?)|(\d\d)(\d\d))\b", line)
    fields = [int(part) for part in parts.groups() if part] if parts else [0, 0, 0]
    date: np.datetime64 = np.ravel(calendar_to_utc(*fields))[0]
    if np.isnat(date):
        raise lines.fault(f"should start with the date, but is {line[:40]!r}")
    return date


def _dependent_columns(lines: _Lines, independent: str) -> _Columns:
    count = lines.count()
    scales, fills = lines.numbers(count), lines.numbers(count)
    labels = [lines.text() for _ in range(count)]
    return _Columns([independent, *labels], [1.0, *scales], [np.nan, *fills])


def _read_1001(lines: _Lines, template: Contents) -> list[AmesRecord]:
    columns = _dependent_columns(lines, lines.text())
    for comment in lines.rest_of_header():
        key, colon, value = comment.partition(":")
        if colon:
            template.attributes.setdefault(key.strip(), value.strip())
    return [AmesRecord(_table(lines, len(lines.lines), columns, template))]


def _read_2160(lines: _Lines, template: Contents) -> list[AmesRecord]:
    lines.text()
    independent, _ = lines.text(), lines.text()
    columns = _dependent_columns(lines, independent)
    n_auxiliary, n_texts = lines.count(), lines.count()
    if (n_numbers := n_auxiliary - n_texts) < 1:
        raise lines.fault("leaves no auxiliary variable for the number of levels")
    scales, fills = lines.numbers(n_numbers), lines.numbers(n_numbers)
    lines.numbers(n_texts)
    labels = [lines.text() for _ in range(n_texts + n_auxiliary)][n_texts : n_texts + n_numbers]
    lines.rest_of_header()
    lines.end = len(lines.lines)
    records = []
    while lines.done < lines.end:
        if not (station := lines.text()):
            continue
        stored = lines.numbers(n_numbers)
        n_levels = lines.as_count(stored[0])
        for _ in range(n_texts):
            lines.text()
        auxiliary = {
            label: np.nan if value == fill else value * scale
            for label, value, scale, fill in zip(labels, stored, scales, fills, strict=True)
        }
        end = _end_of_levels(lines, n_levels * len(columns.labels))
        records.append(AmesRecord(_table(lines, end, columns, template), station, auxiliary))
    if not records:
        raise lines.fault("ends the header, and no data follow")
    return records


def _end_of_levels(lines: _Lines, n_values: int) -> int:
    end = lines.done
    while n_values > 0:
        if end == lines.end:
            raise lines.fault("is followed by fewer levels than the file promises")
        n_values -= len(lines.lines[end].replace(",", " ").split())
        end += 1
    return end


def _table(lines: _Lines, end: int, columns: _Columns, template: Contents) -> Contents:
    stored, numbers = _rows(lines, end, len(columns.labels))
    # ICARTT marks values beyond the limits of detection with fills of their own.
    flags = (str(template.attribute(key)) for key in ("ULOD_FLAG", "LLOD_FLAG"))
    beyond = [float(number) for flag in flags for number in re.findall(r"-\d{3,}", flag)]
    variables = []
    for index, label in enumerate(columns.labels):
        fills = [columns.fills[index], *beyond]
        read = partial(_physical, stored[:, index], columns.scales[index], fills)
        name, unit = name_and_unit(re.sub(r"\bgmp\b", "gpm", label))  # an easy slip
        variables.append(Variable(name, read, unit, shape=(len(stored),), description=label))
    return Contents(
        template.path, variables, template.attributes, template.date, numbers, template.warnings
    )


def _physical(stored: Floats, scale: float, fills: list[float]) -> Floats:
    with np.errstate(over="ignore", invalid="ignore"):
        return np.where(np.isin(stored, fills), np.nan, stored * scale)


def _rows(lines: _Lines, end: int, width: int) -> tuple[Floats, NDArray[np.int64]]:
    """Return the (row, column) numbers up to a line, and each row's line. Rows may wrap."""
    first = lines.done + 1
    block = pc.replace_substring(pa.array(lines.lines[lines.done : end], pa.string()), ",", " ")
    split = pc.utf8_split_whitespace(block)
    filled = pc.not_equal(split.flatten(), "")
    line_of = first + np.asarray(pc.list_parent_indices(split).filter(filled), dtype=np.int64)
    tokens = split.flatten().filter(filled)
    if not len(tokens):
        raise lines.fault("is followed by no data")
    try:
        numbers = parse_numbers(tokens, lambda: {"."})
    except CellError as error:
        lines.done = int(line_of[error.row])
        raise lines.fault(f"has {tokens[error.row].as_py()[:40]!r} among its numbers") from None
    # Each row ends at the end of a line, or every later value would be in the wrong column.
    ends_a_line = np.append(np.diff(line_of) > 0, True)
    ragged = np.append(~ends_a_line[width - 1 :: width], len(tokens) % width > 0)
    if ragged.any():
        lines.done = int(line_of[ragged.argmax() * width])
        raise lines.fault(f"starts a row that does not have {width} values")
    lines.done = end
    return numbers.reshape(-1, width), line_of[::width]

"""A query's result as CSV, Parquet or CF netCDF, written a batch at a time."""

import json
import re
import tempfile
import warnings
from collections import Counter
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.csv
import pyarrow.parquet as pq

from wvdb.model.errors import WvdbError
from wvdb.model.lists import levels_to_numpy, list_lengths
from wvdb.model.text import spreadsheet_safe
from wvdb.retrieval.output import replacing

if TYPE_CHECKING:
    import duckdb

_UNITS_BY_ENDING = {
    "_km": "km",
    "_hpa": "hPa",
    "_k": "K",
    "_ppmv": "1e-6",
    "_cm3": "cm-3",
    "_g_cm2": "g cm-2",
    "_percent": "percent",
    "_hours": "h",
    "_pvu": "1e-6 K m2 kg-1 s-1",
    "_deg": "degree",
}
_COORDINATES = {
    "time": {"standard_name": "time"},
    "latitude": {"standard_name": "latitude", "units": "degrees_north"},
    "longitude": {"standard_name": "longitude", "units": "degrees_east"},
    "altitude_km": {"standard_name": "altitude", "positive": "up"},
    "pressure_hpa": {"standard_name": "air_pressure"},
}
_UNKNOWN_INTEGER = np.iinfo(np.int64).min


def arrow_batches(result: "duckdb.DuckDBPyConnection", rows: int = 16_384) -> pa.RecordBatchReader:
    """Stream a result. A query that fails midway raises `WvdbError`, not Arrow's `OSError`."""
    with warnings.catch_warnings():
        # DuckDB recommends relations, which would hold a parameterised query's whole result.
        warnings.filterwarnings("ignore", "Arrow output on a DB-API result")
        reader = result.to_arrow_reader(rows)

    def batches() -> Iterator[pa.RecordBatch]:
        try:
            yield from reader
        except OSError as error:
            raise WvdbError(f"The query failed: {error}") from error

    return pa.RecordBatchReader.from_batches(reader.schema, batches())


def write_table(path: Path, batches: pa.RecordBatchReader, provenance: Mapping[str, str]) -> int:
    """Write the form that the path's suffix names, and return the number of rows."""
    _require_distinct(batches.schema.names)
    write = {".csv": _write_csv, ".parquet": _write_parquet, ".nc": _write_netcdf}
    with replacing(path) as temporary:
        try:
            return write[path.suffix.lower()](temporary, batches, provenance)
        except pa.ArrowException as error:
            raise WvdbError(
                f"The result cannot be written as {path.suffix}: {error}. Change the query."
            ) from error


def _require_distinct(names: list[str]) -> None:
    if repeated := [name for name, count in Counter(names).items() if count > 1]:
        raise WvdbError(f"Several columns would be called {repeated[0]!r}. Rename them with AS.")


def _with_an_empty_batch(batches: pa.RecordBatchReader) -> Iterator[pa.RecordBatch]:
    """Yield an empty batch first, so that a result without rows still has its columns."""
    yield pa.RecordBatch.from_pylist([], batches.schema)
    yield from batches


def _is_number(kind: pa.DataType) -> bool:
    return bool(
        pa.types.is_integer(kind) or pa.types.is_floating(kind) or pa.types.is_decimal(kind)
    )


def _as_text(column: pa.Array) -> pa.Array:
    if pa.types.is_nested(column.type):
        values = column.to_pylist(maps_as_pydicts="strict")
        return pa.array(
            [None if v is None else json.dumps(v, default=str) for v in values], pa.string()
        )
    if pa.types.is_interval(column.type):
        raise WvdbError("A column holds intervals. Turn it into seconds with epoch(...).")
    return column.cast(pa.string())


def _for_csv(column: pa.Array) -> pa.Array:
    if _is_number(column.type) or pa.types.is_boolean(column.type):
        return column
    if pa.types.is_timestamp(column.type):
        return pc.strftime(column, "%Y-%m-%dT%H:%M:%SZ")
    text = _as_text(column).dictionary_encode()
    safe = pa.array(map(spreadsheet_safe, text.dictionary.to_pylist()), pa.string())
    return safe.take(text.indices)


def _write_csv(path: Path, batches: pa.RecordBatchReader, _: Mapping[str, str]) -> int:
    names = [spreadsheet_safe(name) for name in batches.schema.names]
    count = 0
    with path.open("wb") as file:
        for number, batch in enumerate(_with_an_empty_batch(batches)):
            options = pa.csv.WriteOptions(include_header=number == 0)
            pa.csv.write_csv(pa.table(list(map(_for_csv, batch.columns)), names), file, options)
            count += len(batch)
    return count


def _write_parquet(path: Path, batches: pa.RecordBatchReader, provenance: Mapping[str, str]) -> int:
    count = 0
    with pq.ParquetWriter(
        path, batches.schema.with_metadata(provenance), compression="zstd"
    ) as file:
        for batch in batches:
            file.write_batch(batch)
            count += len(batch)
    return count


def _for_netcdf(column: pa.Array) -> pa.Array:
    """Return the column as int64, float64, booleans, times, lists of floats, or text."""
    kind = column.type
    if pa.types.is_integer(kind):
        return column.cast(pa.int64())
    if _is_number(kind):
        return column.cast(pa.float64())
    if pa.types.is_timestamp(kind) or pa.types.is_date(kind):
        return column.cast(pa.timestamp("us"))
    if pa.types.is_list(kind) and pa.types.is_floating(kind.value_type):
        return column.cast(pa.list_(pa.float64()))
    return column if pa.types.is_boolean(kind) else _as_text(column)


def _write_netcdf(path: Path, batches: pa.RecordBatchReader, provenance: Mapping[str, str]) -> int:
    import netCDF4

    names = batches.schema.names
    # The sizes must be known first, so the result waits in a file that is mapped, not loaded.
    with tempfile.TemporaryDirectory(dir=path.parent, prefix=".wvdb-") as scratch:
        spool = str(Path(scratch) / "result.arrow")
        converted = (
            pa.record_batch(list(map(_for_netcdf, b.columns)), names)
            for b in _with_an_empty_batch(batches)
        )
        with pa.ipc.new_file(spool, next(converted).schema) as writer:
            for batch in converted:
                writer.write_batch(batch)
        with pa.memory_map(spool) as mapped, netCDF4.Dataset(path, "w") as file:
            table = pa.ipc.open_file(mapped).read_all()
            file.setncatts({"Conventions": "CF-1.10", **provenance})
            _fill_netcdf(file, table)
            return len(table)


def _fill_netcdf(file: Any, table: pa.Table) -> None:
    names = [
        re.sub(r"^(?![A-Za-z])", "x", re.sub(r"\W+", "_", name, flags=re.ASCII).strip("_"))[:200]
        for name in table.column_names
    ]
    _require_distinct(names)
    lists = [column for column in table.columns if pa.types.is_list(column.type)]
    width = max((int(list_lengths(column).max(initial=1)) for column in lists), default=0)
    # A variable with a dimension's name would be taken for its coordinate.
    row, level = (name + "_dimension" * (name in names) for name in ("row", "level"))
    file.createDimension(row, len(table))
    if lists:
        file.createDimension(level, width)
    along_rows = [
        n
        for n, c in zip(names, table.columns, strict=True)
        if n in _COORDINATES and not pa.types.is_list(c.type)
    ]
    for name, label, column in zip(names, table.column_names, table.columns, strict=True):
        variable = _create(
            file, name, column, (row, level) if pa.types.is_list(column.type) else (row,)
        )
        variable.setncatts(_attributes(label, column.type))
        if along_rows and name not in along_rows:
            variable.coordinates = " ".join(along_rows)
        start = 0
        for chunk in column.chunks:
            variable[start : start + len(chunk)] = _numpy(chunk, width)
            start += len(chunk)


def _create(file: Any, name: str, column: pa.ChunkedArray, axes: tuple[str, ...]) -> Any:
    if pa.types.is_string(column.type):
        return file.createVariable(name, str, axes)
    if pa.types.is_floating(column.type) or pa.types.is_list(column.type):
        return file.createVariable(name, "f8", axes, fill_value=np.nan)
    # xarray turns integers that have a fill value into floats, which would round profile ids.
    fill = _UNKNOWN_INTEGER if column.null_count else None
    return file.createVariable(name, "i8", axes, fill_value=fill)


def _attributes(label: str, kind: pa.DataType) -> dict[str, Any]:
    attributes: dict[str, Any] = {"long_name": label, **_COORDINATES.get(label, {})}
    if pa.types.is_timestamp(kind):
        attributes |= {"units": "microseconds since 1970-01-01 00:00:00", "calendar": "standard"}
    elif pa.types.is_boolean(kind):
        attributes |= {"flag_values": np.array([0, 1], np.int64), "flag_meanings": "false true"}
    elif label.isidentifier() and not pa.types.is_string(kind):
        for ending, unit in _UNITS_BY_ENDING.items():
            if label.endswith(ending):
                attributes["units"] = unit
    return attributes


def _numpy(chunk: pa.Array, width: int) -> Any:
    if pa.types.is_list(chunk.type):
        return levels_to_numpy(chunk, width)
    if pa.types.is_string(chunk.type):
        chunk = chunk.fill_null("")
    elif not pa.types.is_floating(chunk.type):
        chunk = chunk.cast(pa.int64()).fill_null(_UNKNOWN_INTEGER)
    return chunk.to_numpy(zero_copy_only=False)

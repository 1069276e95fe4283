"""Keeping a derived table up to date, month by month of dataset A.

Only months whose inputs changed are computed. Each is a task that stages one part, here or on a
cluster, and one commit publishes them all.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, NamedTuple

from wvdb.model.progress import track
from wvdb.model.text import sql_literal
from wvdb.store.catalogue import Catalogue, Collocation, Derivation, Part
from wvdb.store.engine import Engine, parquet_files
from wvdb.store.staging import Staging
from wvdb.store.store import Store


@dataclass(frozen=True)
class MonthTask:
    """One month of a collocation, with the parts that it reads."""

    staging: Staging
    name: str
    month: str
    parameters: dict[str, Any]
    a_parts: list[str]
    b_parts: list[str]
    pair_parts: list[str]
    same_dataset: bool
    a_is_smaller: bool
    memory_limit_bytes: int | None

    def write(self, engine: Engine, table: str, query: str, **parameters: Any) -> list[Part]:
        """Stage a query's rows as this month's part; no rows give no part."""
        file = self.staging.new_file()
        [(rows,)] = engine.rows(
            f"COPY (\n{query}\n) TO {sql_literal(str(file))} (FORMAT parquet, COMPRESSION snappy)",
            **parameters,
        )
        return [self.staging.seal(file, table, self.name, self.month, rows)] if rows else []


class MonthResult(NamedTuple):
    month: str
    parts: list[Part]
    counts: dict[str, int]


class Refresh(NamedTuple):
    """A derived table's new state, and the committed parts that it no longer uses."""

    derivation: Derivation
    new_parts: list[Part]
    old_parts: list[Part]


def refresh(
    store: Store,
    staging: Staging,
    catalogue: Catalogue,
    name: str,
    collocation: Collocation,
    table: str,
    earlier: Derivation | None,
    parameters: dict[str, Any],
    compute: Callable[[MonthTask], MonthResult],
) -> Refresh:
    """Stage the months of `table` that `earlier` lacks, or has from other inputs or parameters."""
    inputs = catalogue.current_inputs(collocation)
    if earlier is None or earlier.parameters != parameters:
        earlier = Derivation(parameters)
    fresh = {month for month, digest in inputs.items() if earlier.inputs.get(month) == digest}
    tasks = [
        _task(store, staging, catalogue, name, collocation, month, parameters)
        for month in inputs
        if month not in fresh
    ]
    counts = {month: earlier.counts[month] for month in fresh}
    new_parts = []
    results = store.workers.run(compute, tasks, threaded=True)
    for result in track(results, f"Months of {table} for {name}", len(tasks)):
        counts[result.month] = result.counts
        new_parts += result.parts
    old_parts = [part for part in catalogue.parts_of(table, name) if part.month not in fresh]
    return Refresh(Derivation(parameters, inputs, counts), new_parts, old_parts)


def is_as_seen(latest: Catalogue, seen: Catalogue, name: str, collocation: Collocation) -> bool:
    """Tell whether work based on `seen` may be committed over `latest`.

    Profiles that arrived meanwhile do not matter: they only make the result stale.
    """
    latest.dataset(collocation.a)
    latest.dataset(collocation.b)
    return latest.collocations.get(name) == seen.collocations.get(name) and all(
        latest.parts_of(table, name) == seen.parts_of(table, name)
        for table in ("pairs", "differences")
    )


def _task(
    store: Store,
    staging: Staging,
    catalogue: Catalogue,
    name: str,
    collocation: Collocation,
    month: str,
    parameters: dict[str, Any],
) -> MonthTask:
    a_months, b_months = catalogue.months_involved(collocation, month)
    a = catalogue.parts_of("profiles", collocation.a, a_months)
    b = catalogue.parts_of("profiles", collocation.b, b_months)
    pairs = catalogue.parts_of("pairs", name, [month])
    a_parts, b_parts, pair_parts = (
        parquet_files(catalogue.root / part.path for part in parts) for parts in (a, b, pairs)
    )
    a_rows, b_rows = (sum(part.rows for part in parts) for parts in (a, b))
    return MonthTask(
        staging,
        name,
        month,
        parameters,
        a_parts,
        b_parts,
        pair_parts,
        same_dataset=collocation.a == collocation.b,
        a_is_smaller=a_rows / len(a_months) <= b_rows / len(b_months),
        memory_limit_bytes=store.memory_limit_bytes,
    )

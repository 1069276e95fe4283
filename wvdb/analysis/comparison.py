"""Computing the differences of a collocation. The method itself is sql/compare.sql."""

import math
from dataclasses import replace
from typing import Any

from wvdb.analysis.collocation import collocate
from wvdb.analysis.criteria import PRESETS, Criteria
from wvdb.analysis.monthly import Computed, MonthsTask, Refresher
from wvdb.model.errors import WvdbError, require_choice
from wvdb.model.progress import announce, warn
from wvdb.sql import statement
from wvdb.store.catalogue import Catalogue, Collocation
from wvdb.store.commits import commit, staging_area
from wvdb.store.engine import Engine, connect, parquet_files
from wvdb.store.session import Session, describe_collocation
from wvdb.store.store import Store

QUANTITY_COLUMNS = {"vmr": "vmr_ppmv", "number-density": "number_density_cm3"}
VERTICAL_COLUMNS = {"altitude": "altitude_km", "pressure": "pressure_hpa"}
REGRID_METHODS = ("auto", "interpolate", "layer-mean")

#: The query's memory, as measured, and DuckDB's vector size.
_BYTES_PER_HELD_LEVEL, _BYTES_PER_LEVEL_IN_FLIGHT, _PAIRS_IN_FLIGHT = 20, 130, 2048
_USUAL_MEMORY_BYTES = 4e9


def compare(
    store: Store,
    name: str,
    *,
    quantity: str | None = None,
    regrid: str = "auto",
    vertical: str = "auto",
    zero_apriori: bool = False,
) -> dict[str, Any]:
    """Store a collocation's differences, from fresh pairs, and return its description."""
    require_choice("regridding", regrid, REGRID_METHODS)
    require_choice("vertical coordinate", vertical, ("auto", *VERTICAL_COLUMNS))
    require_choice("quantity", quantity or "vmr", QUANTITY_COLUMNS)
    while True:
        with store.session() as db:
            seen = db.catalogue
            collocation = seen.collocation(name)
            _require_profiles(seen, collocation)
            parameters = {
                "quantity": _quantity(seen, collocation, quantity),
                "regrid": regrid,
                "vertical": _vertical(db, collocation, vertical),
                "zero_apriori": zero_apriori,
            }
            if seen.is_stale(collocation, collocation.pairs):
                refresh_pairs(store, name, collocation)
                continue
            with staging_area(store.root) as staging:
                refresher = Refresher(store, staging, seen, name, collocation)
                done = collocation.differences
                new = refresher.refresh("differences", done, parameters, _compare_months)
                with commit(staging) as latest:
                    if not refresher.may_commit_over(latest):
                        continue
                    latest.replace_parts(new.old_parts, new.new_parts)
                    latest.collocations[name] = replace(collocation, differences=new.derivation)
        summary = describe_collocation(latest, name)
        _warn_of_losses(latest, collocation, summary)
        return summary


def refresh_pairs(store: Store, name: str, collocation: Collocation) -> dict[str, Any]:
    """Bring a collocation's pairs up to date, with the criteria that it has."""
    announce(f"Updating the pairs of {name}")
    criteria = Criteria(**collocation.pairs.parameters)
    return collocate(store, collocation.a, collocation.b, name, criteria)


def update(store: Store, names: list[str] | None = None) -> list[dict[str, Any]]:
    """Recompute the stale months of these collocations, or of all, and describe those updated."""
    catalogue = store.catalogue()
    updated = []
    for name in names or sorted(catalogue.collocations):
        collocation = catalogue.collocation(name)
        if describe_collocation(catalogue, name)["stale"]:
            summary = refresh_pairs(store, name, collocation)
            if collocation.differences:
                summary = compare(store, name, **collocation.differences.parameters)
            updated.append(summary)
    return updated


def _lacking(catalogue: Catalogue, collocation: Collocation, column: str) -> list[str]:
    """Return the datasets that have profiles, but none with this column."""
    names = dict.fromkeys((collocation.a, collocation.b))
    return [name for name in names if (filled := catalogue.filled(name)) and column not in filled]


def _require_profiles(catalogue: Catalogue, collocation: Collocation) -> None:
    a, b = catalogue.dataset(collocation.a), catalogue.dataset(collocation.b)
    if a.species != b.species:
        raise WvdbError(
            f"{collocation.a!r} holds {a.species} and {collocation.b!r} holds {b.species}. "
            "Compare datasets of one species."
        )
    lacking = [set(_lacking(catalogue, collocation, c)) for c in QUANTITY_COLUMNS.values()]
    if columns_only := set.intersection(*lacking):
        raise WvdbError(
            f"{min(columns_only)!r} holds total columns, not profiles. Their pairs need no "
            "`compare`: use `wvdb columns` or the view column_differences."
        )


def _quantity(catalogue: Catalogue, collocation: Collocation, asked: str | None) -> str:
    preset = collocation.pairs.parameters["preset"]
    quantity = asked or (PRESETS[preset].quantity if preset else "vmr")
    lacking = _lacking(catalogue, collocation, QUANTITY_COLUMNS[quantity])
    if not lacking:
        return quantity
    other = next(name for name in QUANTITY_COLUMNS if name != quantity)
    cause = f"{lacking[0]!r} has no {quantity}, for lack of pressure or temperature"
    remedy = f"Attach them with `wvdb ecmwf attach {lacking[0]} FILE...`"
    if _lacking(catalogue, collocation, QUANTITY_COLUMNS[other]):
        raise WvdbError(f"{cause}. {remedy}.")
    if asked:
        raise WvdbError(f"{cause}. {remedy}, or pass --quantity {other}.")
    warn(f"Comparing {other}: {cause}. {remedy}.")
    return other


def _vertical(db: Session, collocation: Collocation, asked: str) -> str:
    """Choose the coordinate that both have; of two, that on which A's levels are fixed."""
    lacking = {
        vertical: _lacking(db.catalogue, collocation, column)
        for vertical, column in VERTICAL_COLUMNS.items()
        if asked in ("auto", vertical)
    }
    shared = [vertical for vertical, names in lacking.items() if not names]
    if not shared:
        causes = " and ".join(f"{names[0]!r} has no {v}" for v, names in lacking.items())
        raise WvdbError(
            f"The profiles have no vertical coordinate in common: {causes}. Attach it with "
            "`wvdb ecmwf attach DATASET FILE...`."
        )
    parts = sorted(db.catalogue.parts_of("profiles", collocation.a), key=lambda part: part.month)
    if len(shared) == 1 or not parts:
        return shared[0]
    first = parquet_files(db.catalogue.root / part.path for part in parts[:12])
    [(fixed_pressures,)] = db.rows(statement("has_pressure_grid"), parts=first)
    return "pressure" if fixed_pressures else "altitude"


def _warn_of_losses(
    catalogue: Catalogue, collocation: Collocation, summary: dict[str, Any]
) -> None:
    n_pairs, n_compared = summary["n_pairs"], summary["n_pairs_compared"]
    if n_compared < n_pairs:
        warn(f"{n_pairs - n_compared:,} of {n_pairs:,} pairs have no valid level in common.")
    if "kernel" not in catalogue.filled(collocation.a):
        if "kernel" in catalogue.filled(collocation.b):
            warn(f"Only A's kernels are applied. To use those of {collocation.b!r}, name it first.")
    elif n_unsmoothed := n_compared - summary["n_pairs_smoothed"]:
        warn(
            f"{n_unsmoothed:,} of {n_compared:,} pairs could not be smoothed: A has no kernel or "
            "no a priori in this quantity, or B is not positive under a log kernel. "
            "If a linear kernel's a priori is zero, pass --zero-apriori."
        )


def _compare_months(task: MonthsTask) -> Computed:
    if not task.pair_parts:
        return Computed([], [])
    density = task.parameters["quantity"] == "number-density"
    with connect(task.memory_limit_bytes) as connection:
        engine = Engine(connection)
        engine.execute(statement("regrid") + statement("smooth"))
        # The optimiser counts rows, not bytes, and would build its hash table from the kernels.
        engine.execute("SET disabled_optimizers = 'join_order,build_side_probe_side'")
        engine.execute("SET preserve_insertion_order = false")
        query, rounds = statement("compare"), _rounds(engine, task)
        parameters = task.sql_parameters() | {"density": density}
        parts = task.write(engine, "differences", query, rounds, **parameters)
        files = parquet_files(map(task.staging.locate, parts))
        counts = engine.records(statement("compare_counts"), parts=files) if parts else []
    return Computed(parts, counts)


def _rounds(engine: Engine, task: MonthsTask) -> int:
    """Return into how many rounds to split the pairs, as their lists cannot spill to disk."""
    [(levels,)] = engine.rows(statement("levels_per_profile"), parts=task.a_parts + task.b_parts)
    n_pairs, n_b = (
        engine.rows("SELECT count(*) FROM read_parquet($parts)", parts=parts)[0][0]
        for parts in (task.pair_parts, task.b_parts)
    )
    bytes_per_level = (task.memory_limit_bytes or _USUAL_MEMORY_BYTES) / 8 / levels
    # The join holds each B once. Each pair in flight has its own copies and intermediate lists.
    rounds = min(n_pairs, n_b) * _BYTES_PER_HELD_LEVEL / bytes_per_level
    if bytes_per_level < _PAIRS_IN_FLIGHT * _BYTES_PER_LEVEL_IN_FLIGHT:
        rounds = n_pairs * _BYTES_PER_LEVEL_IN_FLIGHT / bytes_per_level
    return min(math.ceil(rounds), n_pairs)

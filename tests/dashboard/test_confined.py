"""The SQL page's queries read the warehouse's views, and can do nothing else."""

import time

import duckdb
import pytest

import wvdb
from making import files_of, write_csv
from wvdb.dashboard import confined
from wvdb.dashboard.confined import run_confined
from wvdb.model.errors import WvdbError


@pytest.fixture(scope="module")
def store(tmp_path_factory):
    folder = tmp_path_factory.mktemp("confined [1]")
    warehouse = wvdb.Warehouse(folder / "ware [house]")
    warehouse.ingest(write_csv(folder / "outside.csv", ["2005-01-01", "2005-02-01"]), "d")
    return warehouse


def test_rows_are_limited_and_ids_stay_exact(store):
    query = """
        SELECT profile_id, if(level_index = 1, profile_id, NULL) AS gappy, 'äö;' AS x, 2 AS x
        FROM levels ORDER BY time, level_index; -- a remark"""
    rows, is_cut = run_confined(store.path, query, 3)
    first = store.sql("SELECT profile_id FROM profiles ORDER BY time")["profile_id"][0]
    assert (rows.shape, is_cut) == ((3, 4), True)
    assert int(rows["gappy"][0]) == int(first)
    assert not run_confined(store.path, "SUMMARIZE proxies", 100).is_cut


@pytest.mark.parametrize(
    "query",
    [
        "",
        "SELECT 1; SELECT 2",
        "COPY (SELECT 1) TO 'written.csv'",
        "CREATE TABLE t AS SELECT 1",
        "DELETE FROM datasets",
        "WITH gone AS (DELETE FROM datasets RETURNING *) FROM gone",
        "EXPLAIN ANALYZE COPY (SELECT 1) TO 'written.csv'",
        "EXPORT DATABASE 'folder'",
        "ATTACH 'other.duckdb'",
        "INSTALL spatial",
        "LOAD spatial",
        "SET enable_external_access = true",
        "PRAGMA enable_profiling",
        "CALL enable_logging()",
        "FROM enable_logging(storage = 'file', storage_path = 'log')",
        "FROM read_text('outside.csv')",
        "SELECT (SELECT count(*) FROM main.READ_CSV('outside.csv'))",
        "DESCRIBE FROM glob('*')",
        "FROM query('FROM read_text(''outside.csv'')')",
    ],
)
def test_anything_but_one_reading_query_is_refused_unrun(query):
    with pytest.raises(WvdbError, match=r"Only one query|not available here|cannot be read"):
        confined._require_one_reading_query(duckdb.connect(), query)


def test_the_connection_itself_refuses_what_the_check_might_miss(store):
    outside = store.path.parent
    statements = [
        f"FROM read_text('{outside}/outside.csv')",
        f"COPY (SELECT 1) TO '{store.path}/new.csv'",
        f"LOAD '{outside}/own.duckdb_extension'",
        "SET enable_external_access = true",
        "SET memory_limit = '100GB'",
    ]
    with store.store.session() as db:
        confined._lock(db.connection, [str(store.path / part.path) for part in db.catalogue.parts])
        assert db.rows("SELECT count(*) FROM levels") == [(4,)]
        for statement in statements:
            with pytest.raises(duckdb.Error, match=r"disabled|locked"):
                db.connection.execute(statement)


def test_a_file_outside_is_not_read_and_a_part_is_not_overwritten(store):
    before = files_of(store)
    part = store.path / store.store.catalogue().parts[0].path
    with pytest.raises(WvdbError, match=r"Permission|disabled"):
        run_confined(store.path, f"FROM '{store.path.parent}/outside.csv'", 10)
    with pytest.raises(WvdbError, match="Only one query"):
        run_confined(store.path, f"COPY (SELECT 1) TO '{part}'", 10)
    assert files_of(store) == before


def test_a_runaway_query_is_stopped(store):
    start = time.monotonic()
    with pytest.raises(WvdbError, match="stopped after 3 s"):
        run_confined(
            store.path, "SELECT sum(hash(i)) FROM range(100000000000000) t(i)", 10, seconds=3
        )
    assert time.monotonic() - start < confined.MOST_SECONDS


def test_a_query_that_wants_too_much_memory_is_stopped(store):
    with pytest.raises(WvdbError, match=r"(?i)memory|allocat"):
        run_confined(store.path, "SELECT len(range(i)) FROM (VALUES (2000000000)) t(i)", 10)

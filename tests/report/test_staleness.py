"""A second run redoes only what is stale, and never keeps what the recipe no longer says."""

import os
import shutil

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import wvdb
from ecmwf_files import fields, saved
from making import write_csv
from report_recipes import PAIRING, write_pairs, write_recipe
from samples_satellites import write_mls
from wvdb.model.errors import WvdbError, WvdbWarning

pytestmark = pytest.mark.filterwarnings("ignore::wvdb.model.errors.WvdbWarning")

FOLDER = '[datasets.d]\nfiles = "data"\n'


def values(warehouse, dataset="d"):
    query = "SELECT vmr_ppmv[1] AS v FROM profiles WHERE dataset = $name ORDER BY time, v"
    return warehouse.sql(query, {"name": dataset})["v"].tolist()


def stored_at(warehouse):
    return dict(warehouse.sql("SELECT source_file, stored_at FROM sources").to_numpy())


@pytest.fixture
def recipe(warehouse, tmp_path):
    write_csv(tmp_path / "data/one.csv", ["2005-01-01"], 4.0)
    write_csv(tmp_path / "data/two.csv", ["2005-02-01"], 5.0)
    path = write_recipe(tmp_path, FOLDER)
    warehouse.prepare(path)
    return path


def test_an_unchanged_study_commits_nothing(warehouse, tmp_path):
    write_pairs(tmp_path, np.ones((2, 4)))
    recipe = write_recipe(tmp_path, PAIRING)
    warehouse.prepare(recipe)
    generation = warehouse.store.catalogue().generation
    (tmp_path / "a.csv").touch()
    warehouse.prepare(recipe)
    warehouse.prepare(recipe)
    assert warehouse.store.catalogue().generation == generation


def test_an_edit_is_seen_even_with_the_same_size_and_time(warehouse, recipe, tmp_path):
    before, status = stored_at(warehouse), (tmp_path / "data/two.csv").stat()
    edited = write_csv(tmp_path / "data/two.csv", ["2005-02-01"], 6.0)
    os.utime(edited, ns=(status.st_atime_ns, status.st_mtime_ns))
    warehouse.prepare(recipe)
    assert values(warehouse) == [4, 6]
    assert stored_at(warehouse)["one.csv"] == before["one.csv"]


def test_a_removed_file_takes_its_profiles_along_and_says_so(warehouse, recipe, tmp_path):
    (tmp_path / "data/one.csv").unlink()
    with pytest.warns(WvdbWarning, match=r"removed the profiles of .*one\.csv"):
        warehouse.prepare(recipe)
    assert values(warehouse) == [5]


def test_a_moved_study_is_not_read_again(warehouse, recipe, tmp_path):
    before = stored_at(warehouse)
    (tmp_path / "data").rename(tmp_path / "moved")
    warehouse.prepare(write_recipe(tmp_path, FOLDER.replace('"data"', '"moved"')))
    assert stored_at(warehouse) == before


def test_a_damaged_edit_is_an_error_until_it_is_mended(warehouse, recipe, tmp_path):
    (tmp_path / "data/two.csv").write_bytes(b"\x00\x01" * 50)
    for _ in range(2):
        with pytest.raises(WvdbError, match=r"two\.csv"):
            warehouse.prepare(recipe)
    assert values(warehouse) == [4, 5]
    write_csv(tmp_path / "data/two.csv", ["2005-02-01"], 7.0)
    warehouse.prepare(recipe)
    assert values(warehouse) == [4, 7]


def test_changed_options_read_every_file_again(warehouse, tmp_path):
    (tmp_path / "data").mkdir()
    (tmp_path / "data/x.csv").write_text(
        "time,latitude,longitude,altitude_km,vmr_ppmv\n01/02/2005,0,0,20,4\n"
    )
    for order, month in (("dmy", "2005-02"), ("mdy", "2005-01")):
        info = warehouse.prepare(write_recipe(tmp_path, f"{FOLDER}date_order = '{order}'"))
        assert info[["n_profiles", "first_month"]].to_numpy().tolist() == [[1, month]]


def test_a_companion_file_that_comes_or_goes_is_seen(warehouse, tmp_path):
    (tmp_path / "data").mkdir()
    write_mls(tmp_path / "data")
    recipe = write_recipe(tmp_path, FOLDER)

    def has_temperature():
        warehouse.prepare(recipe)
        return "temperature_k" in warehouse.store.catalogue().filled("d")

    assert not has_temperature()
    companion = write_mls(tmp_path / "data", "Temperature")
    assert has_temperature()
    companion.unlink()
    assert not has_temperature()


def test_what_was_stored_by_hand_is_removed_only_on_request(warehouse, recipe, tmp_path):
    warehouse.ingest(write_csv(tmp_path / "other.csv", ["2006-01-01"], 9.0), "d")
    with pytest.raises(WvdbError, match=r"also holds .*other\.csv.*--replace"):
        warehouse.prepare(recipe)
    assert values(warehouse) == [4, 5, 9]
    warehouse.prepare(recipe, replace=True)
    assert values(warehouse) == [4, 5]


def test_files_stored_by_hand_with_other_options_are_not_taken_over(warehouse, tmp_path):
    warehouse.ingest(write_csv(tmp_path / "data/one.csv", ["2005-01-01"]), "d", screening="none")
    recipe = write_recipe(tmp_path, FOLDER)
    with pytest.raises(WvdbError, match="other options"):
        warehouse.prepare(recipe)
    assert warehouse.prepare(recipe, replace=True)["screening"].tolist() == ["producer"]


def test_a_dataset_removed_by_hand_and_a_lost_ledger_are_made_good(warehouse, recipe):
    warehouse.remove("d")
    warehouse.prepare(recipe)
    (warehouse.path / "recipes.json").write_text("{")
    warehouse.prepare(recipe)
    assert values(warehouse) == [4, 5]


def test_an_edit_reaches_the_differences(warehouse, tmp_path):
    recipe = write_recipe(tmp_path, PAIRING)
    for percent in (2.0, -3.0):
        write_pairs(tmp_path, np.full((2, 4), percent))
        warehouse.prepare(recipe)
        assert warehouse.bias("n")["bias_percent"].tolist() == pytest.approx([percent] * 4)


def test_months_cut_from_a_proxy_file_do_not_linger(warehouse, recipe, tmp_path):
    recipe = write_recipe(tmp_path, f"proxies = {{files = 'p.csv', name = 'p'}}\n{FOLDER}")
    for count in (6, 4):
        rows = "".join(f"2005-{month:02},{month}\n" for month in range(1, count + 1))
        (tmp_path / "p.csv").write_text(f"time,value\n{rows}")
        warehouse.prepare(recipe)
        assert warehouse.proxies()["n_months"].tolist() == [count]


def test_changed_ecmwf_fields_reach_attached_and_sampled_values(warehouse, tmp_path):
    def write_fields(kelvin, column):
        air = fields(levels=[1000, 500, 100, 50], t=kelvin, q=3e-6, tcwv=column)
        saved(air, tmp_path / "era.nc")

    time = "2010-01-01T03:00Z"
    (tmp_path / "x.csv").write_text(
        f"time,latitude,longitude,pressure_hpa,vmr_ppmv\n{time},5,5,100,4\n"
    )
    recipe = write_recipe(
        tmp_path,
        """
        [datasets.d]
        files = "x.csv"
        attach_ecmwf = "era.nc"
        [datasets.era]
        sample_ecmwf = { at = "d", files = "era.nc", columns = true }
        """,
    )
    query = "SELECT max(temperature_k[1]), max(column_g_cm2), count(*) FROM profiles"
    for kelvin, column in ((220.0, 20.0), (230.0, 30.0)):
        write_fields(kelvin, column)
        warehouse.prepare(recipe)
        assert warehouse.sql(query).iloc[0].tolist() == pytest.approx([kelvin, column / 10, 2])


def test_a_retrieval_is_redone_only_when_its_settings_change(warehouse, demo_folder, tmp_path):
    spectra = demo_folder / "inputs/synthetic_occultation_spectra.nc"
    text = f"[datasets.d]\nmethod = 'occultation'\nfiles = '{spectra}'\n"
    with pytest.raises(WvdbError, match="no option 'boxcar'"):
        warehouse.prepare(write_recipe(tmp_path, text + "settings = {boxcar = 1}"))
    assert not warehouse.path.exists()
    recipe = write_recipe(tmp_path, text)
    warehouse.prepare(recipe)
    before, first = stored_at(warehouse), values(warehouse)
    warehouse.prepare(recipe)
    assert stored_at(warehouse) == before
    warehouse.prepare(write_recipe(tmp_path, text + "settings = {saturation = 'scalar'}"))
    assert len(values(warehouse)) == len(first)
    assert values(warehouse) != first


#: Each state gives every file's days. Files may overlap, be copies, swap content or vanish.
_STATE = st.dictionaries(
    st.sampled_from("xyz"), st.sets(st.integers(1, 3), min_size=1, max_size=2), min_size=1
)


@settings(max_examples=12)
@given(st.lists(_STATE, min_size=2, max_size=3))
def test_any_history_of_edits_ends_with_the_profiles_of_the_last_files(tmp_path_factory, states):
    folder = tmp_path_factory.mktemp("history")
    warehouse, recipe = wvdb.Warehouse(folder / "warehouse"), write_recipe(folder, FOLDER)
    for state in states:
        shutil.rmtree(folder / "data", ignore_errors=True)
        for name, days in state.items():
            write_csv(folder / f"data/{name}.csv", [f"2005-01-0{day}" for day in sorted(days)])
        warehouse.prepare(recipe)
        found = warehouse.sql("SELECT day(time) AS day FROM profiles ORDER BY ALL")["day"]
        assert found.tolist() == sorted(set().union(*state.values()))

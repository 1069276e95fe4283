"""Ingesting 100 MLS days beside harpconvert, 20,000 small files, and the time to start."""

import shutil
import tempfile
from pathlib import Path

import h5py
import numpy as np

import wvdb
from measure import REFERENCE_ROOT, report, run_process, run_wvdb

MLS_DAY = REFERENCE_ROOT / "data/mls/MLS-Aura_L2GP-H2O_v03-33-c01_2011d285.he5"


def mls_days(folder: Path) -> None:
    """The real day, copied 100 times, each with its times a day earlier."""
    (folder / "mls").mkdir()
    for day in range(100):
        path = folder / "mls" / MLS_DAY.name.replace("d285", f"d{285 - day}")
        with h5py.File(shutil.copyfile(MLS_DAY, path), "r+") as file:
            file["HDFEOS/SWATHS/H2O/Geolocation Fields/Time"][...] -= day * 86400
    files = sorted((folder / "mls").iterdir())
    harp = sum(run_process("harpconvert", file, folder / "harp.nc").seconds for file in files)
    places = [folder / f"warehouse{repeat}" for repeat in range(3)]
    ours = min(run_wvdb("ingest", *files, "--dataset", "mls", "-w", w).seconds for w in places)
    stored = wvdb.Warehouse(places[0]).info()["n_profiles"].item()
    report(
        f"Ingest 100 MLS days ({stored:,} profiles)",
        f"{ours:.1f} s; harpconvert {harp:.0f} s ({harp / ours:.1f} times as long)",
        "5 times faster",
        harp / ours >= 5,
    )
    query = "SELECT count(*) FROM profiles"
    for what, arguments, most in (
        ("`wvdb --help`", ["--help"], 0.3),
        ("A small `wvdb sql`", ["sql", query, "-w", places[0]], 1.0),
    ):
        seconds = np.median([run_wvdb(*arguments).seconds for _ in range(7)])
        report(what, f"{seconds:.2f} s", f"under {most:g} s", seconds < most)


def small_files(folder: Path) -> None:
    (folder / "small").mkdir()
    header = "# synthetic\ntime,latitude,longitude,altitude_km,vmr_ppmv\n"
    hours = np.random.default_rng(0).permutation(20_000) * 26
    for number, time in enumerate(np.datetime64("2005-01-01T00:00") + hours):
        rows = "".join(f"{time},45,10,{z},4.5\n" for z in range(10, 30))
        (folder / "small" / f"{number:05}.csv").write_text(header + rows)
    warehouse = wvdb.Warehouse(folder / "warehouse")
    run = run_wvdb("ingest", folder / "small", "--dataset", "small", "-w", warehouse.path)
    parts = len(list(warehouse.path.glob("profiles/**/*.parquet")))
    stored = warehouse.info()["n_profiles"].item()
    report(
        "Ingest 20,000 single-profile CSV files of one year, in random order",
        f"{stored:,} profiles in {parts} parts, {run.seconds:.0f} s",
        "a part a month",
        (stored, parts) == (20_000, 12),
    )


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as name:
        mls_days(Path(name))
        small_files(Path(name))

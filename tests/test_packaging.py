import shutil
import subprocess
import sys
import zipfile

from support import REPOSITORY

INSTALLED_AS = {"wvdb": "wvdb"} | {
    f: f"wvdb/{f}" for f in ("ingest", "retrieval", "sql", "dashboard")
}


def test_the_wheel_has_every_source_and_data_file_and_nothing_at_top_level(tmp_path):
    source = tmp_path / "source"
    expected = set()
    for folder, package in INSTALLED_AS.items():
        shutil.copytree(
            REPOSITORY / folder, source / folder, ignore=shutil.ignore_patterns("__pycache__")
        )
        files = [path for path in (source / folder).rglob("*") if path.is_file()]
        expected |= {f"{package}/{path.relative_to(source / folder)}" for path in files}
    for name in ("pyproject.toml", "README.md", "LICENSE"):
        shutil.copy(REPOSITORY / name, source)
    build = [sys.executable, "-m", "build", "--wheel", "--no-isolation", "-o", tmp_path, source]
    result = subprocess.run(build, capture_output=True, text=True)
    assert result.returncode == 0, result.stdout + result.stderr

    with zipfile.ZipFile(next(tmp_path.glob("*.whl"))) as wheel:
        packed = {name for name in wheel.namelist() if ".dist-info/" not in name}
    assert packed == expected

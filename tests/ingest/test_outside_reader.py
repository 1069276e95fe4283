"""Runs the example of docs/adding-a-reader.md as an installed package."""

import re
import sys
import tomllib

import pytest

from support import REPOSITORY
from wvdb.ingest import registry
from wvdb.model.errors import WvdbWarning

HOW_TO = (REPOSITORY / "docs/adding-a-reader.md").read_text(encoding="utf-8")
BLOCKS = dict(re.findall(r"```(\w+)\n(.*?)```", HOW_TO, re.DOTALL))


@pytest.fixture
def install(tmp_path, monkeypatch):
    """Lay out a module and its entry points as pip would."""

    def installed(code):
        project = tomllib.loads(BLOCKS["toml"])["project"]
        metadata = tmp_path / "site" / "my_lidar-1.0.dist-info"
        metadata.mkdir(parents=True)
        (metadata / "METADATA").write_text(f"Name: {project['name']}\nVersion: 1.0\n")
        ((group, points),) = project["entry-points"].items()
        lines = [f"[{group}]", *(f"{name} = {target}" for name, target in points.items())]
        (metadata / "entry_points.txt").write_text("\n".join(lines))
        (metadata.parent / "my_lidar.py").write_text(code)
        monkeypatch.syspath_prepend(metadata.parent)
        registry.readers.cache_clear()

    yield installed
    sys.modules.pop("my_lidar", None)
    registry.readers.cache_clear()


def test_the_how_to_works(install, cli, tmp_path):
    install(BLOCKS["python"])
    (tmp_path / "night.dat").write_text(BLOCKS["text"])
    assert "my-lidar" in cli("readers").out
    assert cli("ingest", tmp_path / "night.dat", "--dataset", "lidar").code == 0
    levels = cli(
        "sql", "SELECT altitude_km, vmr_ppmv FROM levels WHERE vmr_ppmv > 0", "--format", "json"
    )
    assert [tuple(row.values()) for row in levels.json()] == [(12, 6.1), (14, 4.4)]
    rejections = cli("sql", "SELECT reason, count FROM rejections", "--format", "json")
    assert rejections.json() == [{"reason": "error over 50 %", "count": 1}]


@pytest.mark.parametrize(
    ("code", "cause"),
    [
        ("import a_missing_package", "failed to load"),
        (BLOCKS["python"].replace('"my-lidar"', '"mls"'), "is taken"),
    ],
    ids=["broken", "name taken"],
)
def test_a_faulty_outside_reader_harms_no_other(install, code, cause):
    install(code)
    with pytest.warns(WvdbWarning, match=cause):
        assert type(registry.readers()["mls"]).__name__ == "MlsReader"

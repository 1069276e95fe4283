"""The cookbook, the dashboard's examples and the tutorial run, and say what is true."""

import re

import numpy as np
import pytest

import wvdb
from support import REPOSITORY
from wvdb.dashboard.confined import run_confined
from wvdb.dashboard.views.sql import examples
from wvdb.report.recipe.model import read_recipe


def page(name):
    return (REPOSITORY / "docs" / name).read_text(encoding="utf-8")


def blocks(name, language):
    return re.findall(rf"(?ms)^```{language}\n(.*?)^```", page(name))


@pytest.fixture
def demo(demo_folder):
    return wvdb.Warehouse(demo_folder / "warehouse")


@pytest.mark.parametrize(
    "query", [*blocks("sql.md", "sql"), *examples().values()], ids=lambda q: q.split()[1][:20]
)
def test_each_worked_query_has_values_in_every_column(demo, query):
    assert demo.sql(query).notna().any().all()


def test_the_first_query_of_the_cookbook_is_the_bias_also_on_the_sql_page(demo):
    rows = run_confined(demo.path, blocks("sql.md", "sql")[0], 100).rows
    np.testing.assert_allclose(rows.astype(float), demo.bias("limb_microwave")[rows.columns])


def test_the_manual_lists_every_column_of_every_view(demo):
    listed = {
        view: set(re.findall(r"`(\w+)`", columns)) - {"profiles", "values"}
        for view, columns in re.findall(r"(?m)^\| `(\w+)` \|.*?\|(.*)\|$", page("sql.md"))
    }
    schema = demo.sql("FROM information_schema.columns WHERE table_schema = 'main'")
    assert listed == schema.groupby("table_name")["column_name"].agg(set).to_dict()


def test_the_recipe_in_the_manual_is_valid(tmp_path):
    (tmp_path / "recipe.toml").write_text(blocks("reports.md", "toml")[0])
    assert read_recipe(tmp_path / "recipe.toml").requirements


def test_the_tutorial_runs_and_its_claims_hold(demo_folder, tmp_path, monkeypatch):
    (tmp_path / "demo").symlink_to(demo_folder)
    monkeypatch.chdir(tmp_path)
    names = {}
    exec("\n".join(blocks("tutorial.md", "python")), names)
    drift, cell = names["drift"].iloc[-1], names["cell"]
    assert cell["trend_percent_per_decade"] < 0
    assert drift["drift_percent_per_decade"] <= cell["trend_percent_per_decade"]
    assert names["report"].verdict == "fail"

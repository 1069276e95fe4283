"""What a report holds, on real files, on the demo and on awkward input."""

import base64
import hashlib
import json
import re
from html.parser import HTMLParser
from xml.etree import ElementTree

import numpy as np
import pandas as pd
import pytest

import wvdb
from report_recipes import PAIRING, write_pairs, write_real_recipe, write_recipe
from support import reference
from wvdb.model.errors import WvdbError
from wvdb.report.expected import OF_TREND, read_expected, with_expected

pytestmark = pytest.mark.filterwarnings("ignore::wvdb.model.errors.WvdbWarning")


class Page(HTMLParser):
    def __init__(self, path):
        super().__init__()
        self.tags, self.text = [], ""
        self.feed(path.read_text(encoding="utf-8"))

    def handle_starttag(self, tag, attrs):
        self.tags.append((tag, dict(attrs)))

    def handle_data(self, data):
        self.text += data

    def values(self, attribute):
        return [attrs[attribute] for _, attrs in self.tags if attribute in attrs]


def texts_of(svg):
    return ["".join(node.itertext()) for node in ElementTree.parse(svg).iterfind(".//{*}text")]


@pytest.fixture(scope="module")
def real(tmp_path_factory):
    folder = tmp_path_factory.mktemp("real")
    return wvdb.Warehouse(folder / "warehouse").report(write_real_recipe(folder))


def test_the_real_files_give_the_numbers_of_harp_and_numpy(real):
    def table(name):
        return pd.read_csv(real.folder / f"tables/{name}.csv")

    [level] = table("pairs-mls_mls-bias").query("pressure_hpa == 100").itertuples()
    assert (level.bias_percent, level.std_percent) == pytest.approx((0.084, 12.868), abs=5e-4)
    columns = ["trend_per_decade", "trend_error_per_decade"]
    for name, expected in (("lauder", [0.3162, 0.1541]), ("haloe_mls", [0.3270, 0.0584])):
        assert table(f"trend-{name}-table")[columns].iloc[0].tolist() == pytest.approx(
            expected, abs=5e-5
        )
    assert real.summary[1] == "sage2 against Lauder: 0 pairs."
    summary = Page(real.html).text
    assert "5,161 pairs of Aura MLS with itself within 12 h and 300 km" in summary
    assert "There are no pairs of sage2 with Lauder" in summary
    assert "+0.32 ± 0.15 ppmv" in summary
    assert "74 months" in summary
    assert not real.synthetic
    assert "Synthetic data" not in Page(real.html).text


def test_the_page_needs_no_other_file_and_its_links_lead_somewhere(real):
    page = Page(real.html)
    assert len(page.values("src")) > 8
    assert all(source.startswith("data:image/") for source in page.values("src"))
    assert not {"script", "link", "iframe"} & {tag for tag, _ in page.tags}
    for link in page.values("href"):
        assert link[1:] in page.values("id") if link[0] == "#" else (real.folder / link).is_file()


def test_the_provenance_has_checksums_screening_and_the_version(real):
    text = Page(real.html).text
    for name in (
        "cases/lauder_fph_profiles.csv",
        "cases/haloe_mls_anomaly.csv",
        "data/qbo/kit/qbo.dat",
    ):
        assert hashlib.sha256(reference(name).read_bytes()).hexdigest() in text
    assert f"wvdb {wvdb.__version__}" in text
    removed = pd.read_csv(real.folder / "tables/data-rejections.csv")
    assert removed.query("dataset == 'mls' and scope == 'profiles'")["count"].sum() == 3495 - 3254


def test_pressure_falls_upward_as_drawn(real):
    svg = (real.folder / "figures/pairs-mls_mls-bias.svg").read_text(encoding="utf-8")
    labels = re.findall(
        r'text-anchor="end" transform="translate\([^,]+,([\d.]+)\)"[^>]*>([\d.]+)<', svg
    )
    depth_on_page = {float(text): float(y) for y, text in labels}
    assert depth_on_page[100] > depth_on_page[10] > depth_on_page[1]
    assert "Pressure (hPa)" in svg


def test_the_demo_has_each_kind_of_figure_and_marks_all_as_synthetic(demo_folder):
    figures = list((demo_folder / "report/figures").glob("*.svg"))
    kinds = {re.sub(r"-\w+", "", path.stem, count=1) for path in figures}
    assert kinds >= {
        *("record-retrieval", "record-map", "record-bands", "record-tape-recorder"),
        *("pairs-bias", "pairs-bias-by-band", "pairs-bias-by-station", "pairs-correlation"),
        *("pairs-running-means", "pairs-drift", "pairs-drift-map", "all-altitude-bands"),
        *("trend-terms", "trend-map", "trend-amplitude", "trend-phase", "trend-recovery"),
        *("columns-map", "columns-error-map", "columns-zonal", "columns-difference-map"),
        *("columns-zonal-difference", "columns-tropics", "columns-scatter", "columns-slopes"),
        "columns-daily",
    }
    for path in figures:
        assert "Synthetic data" in texts_of(path), path.name
        assert "synthetic" in pd.read_csv(path.parents[1] / f"tables/{path.stem}.csv", nrows=1)


def test_hostile_names_stay_text_in_every_format(warehouse, tmp_path):
    stations = ("<script>alert(1)</script>", "=1+1", 'it\'s "{{ 7 * 7 }}"')
    write_pairs(tmp_path, np.random.default_rng(1).normal(size=(9, 4)), stations, days=1)
    text = "title = '</title><script>x</script>'" + PAIRING.replace(
        '"a.csv"', '"a.csv"\nlabel = "<img src=x>"'
    )
    report = warehouse.report(write_recipe(tmp_path, text), formats=["png", "pdf", "svg"])
    page = Page(report.html)
    assert "script" not in {tag for tag, _ in page.tags}
    assert "x" not in page.values("src")
    assert "<img src=x> against b" in page.text
    figure = report.folder / "figures/pairs-n-bias-by-station"
    assert {f"{name} (n = 3)" for name in stations} <= set(texts_of(f"{figure}.svg"))
    assert figure.with_suffix(".png").read_bytes().startswith(b"\x89PNG")
    assert figure.with_suffix(".pdf").read_bytes().startswith(b"%PDF")
    embedded = base64.b64encode(figure.with_suffix(".svg").read_bytes()).decode()
    assert f"data:image/svg+xml;base64,{embedded}" in page.values("src")
    table = pd.read_csv(report.folder / "tables/pairs-n-bias-by-station.csv")
    assert set(table["station"]) == {stations[0], "'=1+1", stations[2]}


def test_a_rerun_removes_its_own_old_files_and_a_failure_keeps_the_page(warehouse, tmp_path):
    write_pairs(tmp_path, [[1, 2, 3, 4]])
    recipe = write_recipe(tmp_path, PAIRING + "by_limit = true\nchange_points = true")
    report = warehouse.report(recipe, out=tmp_path / "study.html")
    assert (report.html, report.folder) == (tmp_path / "study.html", tmp_path / "study-files")
    assert (report.folder / "figures/pairs-n-bias.svg").exists()
    (report.folder / "figures/mine.svg").write_text("mine")
    page = report.html.read_bytes()
    with pytest.raises(WvdbError, match=r"Trend \(t\): .*no proxy 'qbo_10hpa'"):
        warehouse.report(
            write_recipe(tmp_path, PAIRING + "[trends.t]\ndataset = 'a'"), out=report.html
        )
    assert report.html.read_bytes() == page
    warehouse.report(write_recipe(tmp_path, "[datasets.a]"), out=report.html)
    listed = json.loads((report.folder / "results.json").read_text())["files"]
    found = {path.relative_to(report.folder).as_posix() for path in report.folder.rglob("*.*")}
    assert found == {*listed, "results.json", "figures/mine.svg"}
    assert "figures/pairs-n-bias.svg" not in found


def test_expected_values_are_set_beside_the_results(warehouse, tmp_path):
    noise = np.tile([[1], [-1]], (6, 4))
    write_pairs(tmp_path, noise + np.array([1, 2, 8, 4]), days=1)
    (tmp_path / "truth.csv").write_text("altitude_km,bias_percent\n12,0\n19,3.5\n")
    report = warehouse.report(write_recipe(tmp_path, PAIRING + "expected = 'truth.csv'"))
    table = pd.read_csv(report.folder / "tables/pairs-n-bias-expected.csv")
    assert table["expected"].tolist() == pytest.approx([1, 2, 3])
    assert table["within_two_sigma"].tolist() == [True, True, False]
    assert report.recovered[["n_compared", "n_within_two_sigma"]].iloc[0].tolist() == [3, 2]
    assert "Expected" in texts_of(report.folder / "figures/pairs-n-bias.svg")


def test_expected_trends_are_interpolated_in_latitude_and_log_pressure(tmp_path):
    path = tmp_path / "truth.csv"
    lines = [
        f"{side},{latitude},{hpa},{sign * (latitude + 10 * np.log10(hpa))}"
        for side, sign in (("a", 1), ("b", -1))
        for latitude in (0, 20)
        for hpa in (1, 100)
    ]
    path.write_text("\n".join(["side,latitude,pressure_hpa,trend_per_decade", *lines]))
    rows = pd.DataFrame(
        [("a", 5, 10), ("b", 20, 100), ("a", 25, 10), ("b_smoothed", 5, 10)],
        columns=["side", "latitude", "pressure_hpa"],
    )
    found = with_expected(rows, read_expected(str(path), OF_TREND), "trend_per_decade")
    np.testing.assert_allclose(found["expected_trend_per_decade"], [15, -40, np.nan, np.nan])


def test_real_zonal_means_with_a_break_and_a_short_record_each_give_a_section(warehouse, tmp_path):
    write_pairs(tmp_path, np.ones((2, 4)))
    text = f"""
        [datasets.a]
        files = "a.csv"
        climatology = true
        [trends.short]
        dataset = "a"
        proxies = "none"
        [trends.ozone]
        zonal_means = '{reference("data/gozcards_o3")}'
        pressures = [46, 32, 22]
        latitudes = [-30, 30]
        proxies = "none"
        breaks = "2009-01"
        """
    report = warehouse.report(write_recipe(tmp_path, text))
    assert report.summary[0].startswith("Trend (short): No trend of a could be fitted")
    panels = texts_of(report.folder / "figures/trend-ozone-map.svg")
    assert {"2004-01 to 2008-12", "2009-01 to 2012-12"} <= set(panels)

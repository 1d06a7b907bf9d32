"""Every study runs in its quick mode, and its results have the shape that the models imply."""

import re
from pathlib import Path

import pandas as pd
import pytest
from matplotlib.image import imread

from experiments.__main__ import discover, main

SCRIPTS = discover()
PAGE = Path(__file__).parents[2] / "docs" / "reproductions.md"


def numbers(table, claim):
    """The decimal numbers in our value for the one claim that has these words."""
    (ours,) = table.loc[table["claim"].str.contains(claim, regex=False), "ours"]
    return [float(text) for text in re.findall(r"-?\d+\.?\d*", ours)]


def check_li_coexistence(table):
    points = {"a": [0.792, 0], "b": [0.773, 0], "c": [0.621, 0.099], "d": [0.495, 0.26]}
    for panel, point in points.items():
        assert numbers(table, f"2{panel}: the theory") == point
    assert numbers(table, "2d: the outcome")[1] > numbers(table, "2a: the outcome")[1] + 0.1


def check_li_fluctuations(table):
    assert numbers(table, "the covariance")[0] < 0 < numbers(table, "variance of weak")[0]
    assert numbers(table, "power of N")[0] < -0.5


def check_li_identical_layers(table):
    in_theory, networks, lost, runs = numbers(table, "Identical")
    assert in_theory == networks and lost > 0.9 * runs


def check_luo_coexistence(table):
    for species in (2, 3, 4):
        assert numbers(table, f"{species} species: right overall")[0] > 90


def check_luo_fit(table):
    assert 0 <= numbers(table, "year before: together")[0] <= 1


def check_wang_thresholds(table):
    predator, prey = numbers(table, "Fig. 1")
    assert predator == pytest.approx(prey / 4, rel=0.15)


def check_wang_chain_length(table):
    assert numbers(table, "largest miss")[0] <= 1


def check_wang_fast_predator(table):
    assert numbers(table, "Fig. S3") == [2, 0]
    assert numbers(table, "f = 2: λ/e that the predator needs at c₂ = 0.1")[0] == pytest.approx(
        31, rel=0.05
    )


def check_ours_heterogeneity(table):
    regular, scale_free, _ = numbers(table, "Threshold of")
    assert scale_free < regular and regular > 1


def check_ours_many_species(table):
    own = numbers(table, "ranked species, left after 400 steps on a layer each")
    shared = numbers(table, "ranked species, left after 400 steps on one shared")
    assert own[-1] > shared[-1] + 1


def check_ours_theory_error(table):
    assert max(numbers(table, "cλ/e = 4")) < 0.1


@pytest.mark.parametrize("name", SCRIPTS)
def test_a_quick_study_writes_a_figure_and_its_claims(name, field_data, tmp_path, capsys):
    folders = ["--data", str(field_data), "--out", str(tmp_path)]
    assert main([name, "--quick", "--fits", "--threads", "1", *folders]) == 0
    assert re.search(rf"^{name}: \d+\.\d s$", capsys.readouterr().out, re.MULTILINE)
    table = pd.read_csv(tmp_path / f"{name}.csv", dtype=str)
    assert list(table) == ["claim", "paper", "ours", "verdict"]
    assert len(table) and table.notna().all(axis=None) and table["claim"].is_unique
    assert set(table["verdict"]) <= {"reproduced", "close", "differs", "untested", "new"}
    assert imread(tmp_path / f"{name}.png").std() > 0.03
    if check := globals().get(f"check_{name}"):
        check(table)


def test_the_aland_workbook_gives_the_papers_counts(shared, tmp_path):
    assert main(["wang_aland", "--data", str(shared / "data"), "--out", str(tmp_path)]) == 0
    assert list(pd.read_csv(tmp_path / "wang_aland.csv")["ours"]) == ["4 of 89", "8 of 13"]


def test_the_number_of_cores_does_not_change_a_result(tmp_path):
    tables = []
    for threads in ("1", "2"):
        assert main(["wang_habitat", "--quick", "--threads", threads, "--out", str(tmp_path)]) == 0
        tables.append((tmp_path / "wang_habitat.csv").read_bytes())
    assert tables[0] == tables[1]


# The points in the figure of wang_aland are the field data itself, which is not ours to publish.
@pytest.mark.parametrize("name", sorted(set(SCRIPTS) - {"wang_aland"}))
def test_the_manual_shows_a_small_figure_of_each_study(name):
    assert f"](images/{name}.png)" in PAGE.read_text(encoding="utf-8")
    assert (PAGE.parent / "images" / f"{name}.png").stat().st_size < 65_000

import subprocess
import sys

import pytest

import netmeta as nm
from netmeta._examples import copy_example, list_examples


def occupancy(name, overrides=None):
    scenario = nm.load_scenario(name, overrides={"run.replicates": 16, **(overrides or {})})
    return nm.simulate(scenario.model, **scenario.run, threads=1).summary()["occupancy"]


def test_listing_is_light():
    code = (
        "import sys; from netmeta._examples import list_examples; print(*list_examples());"
        "assert not {'numpy', 'pandas', 'pydantic'} & set(sys.modules)"
    )
    names = subprocess.check_output([sys.executable, "-c", code], text=True).split()
    assert {"levins", "competition", "food-chain", "multiplex", "meadows"} <= set(names)
    assert all(20 < len(line) < 100 for line in list_examples().values())


@pytest.mark.parametrize("name", list_examples())
def test_a_copy_has_all_that_it_needs(name, tmp_path):
    copied = copy_example(name, tmp_path / "new")
    scenario = nm.load_scenario(copied[0])
    assert set(scenario.inputs) == set(copied)
    assert scenario.text == nm.load_scenario(name).text


def test_a_copy_overwrites_nothing_and_leaves_no_part_behind(tmp_path):
    (tmp_path / "meadows.csv").write_text("mine")
    with pytest.raises(nm.InputError, match=r"meadows\.csv already exists"):
        copy_example("meadows", tmp_path)
    assert [(path.name, path.read_text()) for path in tmp_path.iterdir()] == [
        ("meadows.csv", "mine")
    ]


def test_a_folder_does_not_hide_an_example(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    copy_example("levins", "levins")
    assert list(nm.load_scenario("levins").model.species) == ["beetle"]


def test_the_examples_show_what_their_comments_say():
    assert occupancy("levins")["beetle"] == pytest.approx(0.6, abs=0.02)
    assert occupancy("competition").min() > 0.3
    assert occupancy("competition", {"layers.far.scale": 1})["fugitive"] < 0.02
    plant, moth, wasp = occupancy("food-chain")
    assert plant > moth > wasp > 0.2
    clearing = {"changes.clearing": {"kind": "remove", "share": 0.5, "at": 50}}
    plant, moth, wasp = occupancy("food-chain", clearing)
    assert wasp < 0.02 < moth
    assert occupancy("meadows").item() < occupancy("meadows", {"changes": None}).item() - 0.15


def test_multiplex_is_the_real_case(shared):
    real, example = map(nm.load_scenario, (shared / "cases/real/multiplex.toml", "multiplex"))
    assert {**real._origin.document, "sweep": example.sweep} == example._origin.document

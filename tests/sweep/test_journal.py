"""Saved work is resumed, never mixed and never lost."""

import itertools
from pathlib import Path

import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from pandas.testing import assert_frame_equal

import netmeta as nm
from netmeta._sweep import workers

FROZEN = Path(__file__).parents[1] / "frozen" / "sweep-1.journal"


@pytest.fixture
def ran(monkeypatch):
    """The numbers of the tasks that are run in this process."""
    numbers, run_task = [], workers.run_task

    def counted(job, task):
        numbers.append(task.number)
        return run_task(job, task)

    monkeypatch.setattr(workers, "run_task", counted)
    return numbers


def sweep(study, **options):
    out = study.with_name("out.csv")
    return nm.sweep(nm.load_scenario(study), out=out, threads=1, **options)


@pytest.mark.parametrize("seeded", [True, False])
@pytest.mark.parametrize(("torn", "missing"), [(0, 5), (40, 5), (-1, 4)])
def test_a_cut_journal_is_resumed(study, ran, seeded, torn, missing):
    if not seeded:
        study.write_text(study.read_text().replace("seed = 5", ""))
    out, journal = study.with_name("out.csv"), study.with_name("out.csv.journal")
    whole, expected = sweep(study), out.read_bytes()
    lines = journal.read_bytes().splitlines(keepends=True)
    journal.write_bytes(b"".join(lines[:4]) + lines[4][:torn])
    out.unlink()
    assert not nm.load_sweep(out).complete
    ran.clear()
    assert sweep(study).seed == whole.seed
    assert len(ran) == missing
    assert out.read_bytes() == expected
    assert_frame_equal(nm.load_sweep(out).to_dataframe(), whole.to_dataframe(), check_exact=True)


@pytest.mark.parametrize(
    ("file", "old", "new"),
    [
        ("study.toml", "extinction = 1.0", "extinction = 0.9"),
        ("study.toml", "seed = 5", "seed = 6"),
        ("study.toml", "[0.2, 0.6]", "[0.2, 0.7]"),
        ("stream.csv", "0,1\n", "0,2\n"),
    ],
)
def test_a_change_starts_afresh_and_keeps_the_old_work(study, ran, file, old, new):
    before, path = sweep(study).to_dataframe(), study.with_name(file)
    text = path.read_text()
    path.write_text(text.replace(old, new))
    fresh = nm.sweep(nm.load_scenario(study), threads=1).to_dataframe()
    assert not fresh.equals(before)
    assert_frame_equal(sweep(study).to_dataframe(), fresh)
    assert_frame_equal(nm.load_sweep(study.with_name("out.csv.1.journal")).to_dataframe(), before)
    path.write_text(text)
    ran.clear()
    assert_frame_equal(sweep(study).to_dataframe(), before)
    assert not ran


def test_options_count_as_a_change_but_comments_do_not(study, ran):
    sweep(study)
    study.write_text(study.read_text() + "# a remark\n")
    sweep(study, seed=5)
    assert len(ran) == 8
    sweep(study, replicates=3)
    sweep(study, levels=["patch"])
    assert len(ran) == 24


def test_a_function_is_judged_by_the_models_it_builds(tmp_path, ran):
    rate = tmp_path / "rate.txt"

    def build(n):
        return nm.models.levins(n, colonization=float(rate.read_text()), extinction=0.2)

    def occupancy(factor=1):
        options = {"agents": False, "threads": 1, "out": tmp_path / "out.csv"}
        result = nm.sweep(build, {"n": [10, 20]}, measure=lambda *_: {"m": factor}, **options)
        return result.to_dataframe().eval("theory_patch * m").tolist()

    rate.write_text("0.4")
    assert occupancy() == occupancy() == pytest.approx([0.5, 0.5])
    assert len(ran) == 2
    rate.write_text("0.8")
    assert occupancy() == pytest.approx([0.75, 0.75])
    assert occupancy(2) == pytest.approx([1.5, 1.5])


def test_failures_are_tried_again(tmp_path, build, ran):
    def fragile(colonization, seed):
        if len(ran) == 1:
            raise MemoryError
        return build(seed, colonization)

    options = {"duration": 2, "threads": 1, "out": tmp_path / "out.xlsx"}
    assert len(nm.sweep(fragile, {"colonization": [1, 2]}, **options).failures()) == 1
    assert nm.sweep(fragile, {"colonization": [1, 2]}, **options).failures().empty
    assert ran == [0, 1, 0]
    assert nm.load_sweep(options["out"]).failures().empty


def test_another_file_of_the_journals_name_is_kept(study):
    study.with_name("out.csv.journal").write_text("Dear diary")
    sweep(study)
    assert study.with_name("out.csv.1.journal").read_text() == "Dear diary"


def test_inputs_and_a_journal_in_use_are_not_overwritten(study, build):
    pytest.importorskip("fcntl")
    with pytest.raises(nm.InputError, match="it is the input"):
        nm.sweep(nm.load_scenario(study), out=study.with_name("stream.csv"))
    with pytest.raises(nm.InputError, match="another sweep is writing"):
        sweep(study, measure=lambda *_: sweep(study))


def test_a_saved_sweep_comes_back_whole(study, tmp_path):
    result = sweep(study, levels=["patch"])
    result.save(tmp_path / "copy.journal")
    copy = nm.load_sweep(tmp_path / "copy.journal")
    assert repr(copy) == repr(result)
    assert_frame_equal(copy.to_dataframe(), result.to_dataframe(), check_exact=True)
    written = pd.read_csv(tmp_path / "out.csv", converters={"occupancy": float})
    assert written.occupancy.equals(result.to_dataframe().occupancy)


def test_format_1_opens(tmp_path):
    result = nm.load_sweep(FROZEN)
    table = result.to_dataframe()
    assert (result.seed, result.levels, result.complete) == (1, ("patch",), True)
    assert table["species.beetle.colonization"].tolist() == [-1, 0.4, 0.8]
    assert table.theory_patch[1:].tolist() == pytest.approx([0.5, 0.75])
    assert table.error.notna().tolist() == table.occupancy.isna().tolist() == [True, False, False]
    newer = tmp_path / "newer.journal"
    newer.write_text(FROZEN.read_text().replace('"format": 1', '"format": 2'))
    with pytest.raises(nm.InputError, match="upgrade"):
        nm.load_sweep(newer)


_NAMES = itertools.count()


@given(st.integers(0, 4000), st.integers(0, 200), st.binary(max_size=3))
def test_a_damaged_journal_loads_or_is_refused(tmp_path, start, length, filling):
    data, path = FROZEN.read_bytes(), tmp_path / f"{next(_NAMES)}.journal"
    path.write_bytes(data[:start] + filling + data[start + length :])
    try:
        assert len(nm.load_sweep(path).to_dataframe()) <= 3
    except nm.InputError as error:
        assert path.name in str(error)

"""What a sweep's table holds."""

import itertools

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from pandas.testing import assert_frame_equal
from scipy import stats

import netmeta as nm
from netmeta._sweep.design import make_design

RATE = "species.beetle.colonization"
QUICK = {"duration": 3, "replicates": 4, "seed": 1, "threads": 1}


def test_every_row_can_be_repeated_by_hand(study):
    table = nm.sweep(nm.load_scenario(study), levels=["pair"], threads=1).to_dataframe()
    assert list(table)[:5] == ["layers.roads.kind", RATE, "graph", "species", "occupancy"]
    assert len(table) == 16
    for _, row in table.iterrows():
        overrides = {key: row[key] for key in ("layers.roads.kind", RATE)}
        model = nm.load_scenario(study, seed=row.graph_seed, overrides=overrides).model
        run = nm.simulate(model, duration=4, replicates=4, seed=row.run_seed).summary()
        assert row.occupancy == run.occupancy[row.species]
        assert row.occupancy_se == run.occupancy_se[row.species]
        assert row.capacity == pytest.approx(nm.capacity(model)[row.species])
        theory = nm.equilibrium(model, level="pair").occupancy[row.species]
        assert row.theory_pair == pytest.approx(theory)
        layer = model.layer(model.species[row.species].layer)
        assert row.realized_degree_variance == layer.degrees().var()


def test_agents_and_theory_match_the_exact_answer():
    def islands(immigration):
        return nm.models.mainland_island(50, immigration=immigration, extinction=1.0)

    vary = {"immigration": [0.25, 1, 3]}
    result = nm.sweep(islands, vary, duration=40, burn_in=15, levels=["patch"], seed=1, threads=1)
    table, exact = result.to_dataframe(), np.array([0.2, 0.5, 0.75])
    assert (abs(table.occupancy - exact) < 4 * table.occupancy_se).all()
    np.testing.assert_allclose(table.theory_patch, exact, atol=1e-7)


def test_theory_alone_and_a_level_that_does_not_apply(caplog):
    ring = {"layers.everywhere.kind": "regular", "layers.everywhere.mean_degree": 4}
    scenario = nm.load_scenario("levins", overrides={"run.duration": None, **ring})
    result = nm.sweep(
        scenario, {RATE: [0.1, 0.4]}, agents=False, levels=["exact", "patch"], threads=1
    )
    table = result.to_dataframe()
    np.testing.assert_allclose(table.theory_patch, [0, 0.5], atol=1e-6)
    np.testing.assert_allclose(table.invasion, [0.5, 2])
    assert "occupancy" not in table
    assert table[["theory_exact", "error"]].isna().all(axis=None)
    assert caplog.text.count("exact level is left empty") == 1


def test_graphs_are_shared_and_a_larger_grid_repeats_a_smaller_one(build):
    small = nm.sweep(build, {"colonization": [1, 0.5], "family": ["random"]}, graphs=2, **QUICK)
    vary = {"family": ["random"], "colonization": [0.5, 0.7, 1.0]}
    large = nm.sweep(build, vary, graphs=3, **QUICK).to_dataframe()
    assert large.capacity.nunique() == 3
    assert (large.groupby("graph").capacity.nunique() == 1).all()
    assert large.run_seed.is_unique
    assert len(small.to_dataframe().merge(large)) == 4


def test_the_summary_has_the_error_between_graphs(build):
    result = nm.sweep(build, {"colonization": [0.5]}, graphs=3, **QUICK)
    values, row = result.to_dataframe().occupancy, result.summary().iloc[0]
    assert (row.occupancy, row.occupancy_se) == pytest.approx((values.mean(), values.sem()))
    single = nm.sweep(build, {"colonization": [0.5]}, **QUICK)
    assert single.summary().occupancy_se[0] == single.to_dataframe().occupancy_se[0]


def test_statistics_are_those_after_a_habitat_change():
    loss = {"changes.loss": {"kind": "remove", "share": 0.1}}
    scenario = nm.load_scenario("levins", overrides=loss)
    result = nm.sweep(scenario, {"changes.loss.share": [0.1, 0.5]}, agents=False, threads=1)
    assert result.to_dataframe().realized_patches.tolist() == [180, 100]


def test_the_realized_correlation_follows_the_swept_one():
    tie = {"layers.even.coupled_to": "hubs", "layers.even.degree_correlation": 0}
    scenario = nm.load_scenario("multiplex", overrides=tie)
    vary = {"layers.even.degree_correlation": [-0.2, 0.5]}
    table = nm.sweep(scenario, vary, graphs=1, agents=False, levels=[], threads=1).to_dataframe()
    np.testing.assert_allclose(table.realized_degree_correlation, table.iloc[:, 0], atol=0.01)


@pytest.mark.parametrize(
    ("values", "law"),
    [
        ({"kind": "uniform", "lower": 1, "upper": 3}, stats.uniform(1, 2)),
        ({"kind": "log_uniform", "lower": 0.1, "upper": 9}, stats.loguniform(0.1, 9)),
        ({"kind": "normal", "mean": -1, "sd": 2}, stats.norm(-1, 2)),
        ({"kind": "lognormal", "median": 2, "sigma": 0.5}, stats.lognorm(0.5, scale=2)),
        (stats.beta(2, 5), stats.beta(2, 5)),
    ],
)
def test_draws_follow_their_distribution(values, law):
    drawn = make_design({"a": values, "b": values}, draws=4000, graphs=1).drawn(1)
    assert stats.kstest(drawn["a"], law.cdf).pvalue > 1e-4
    assert abs(np.corrcoef(drawn["a"], drawn["b"])[0, 1]) < 4 / np.sqrt(4000)
    assert make_design({"a": values}, draws=5, graphs=1).drawn(1)["a"] == drawn["a"][:5]


def test_ranges_draws_and_unquoted_keys_in_a_file(study):
    study.write_text(
        study.read_text().partition("[sweep]")[0]
        + """[sweep]
        species.beetle.colonization = { kind = "linear", lower = 0.1, upper = 0.4, count = 4 }
        layers.roads.kind = ["random"]
        "layers.roads.mean_degree" = { kind = "integers", lower = 3, upper = 4 }
        draws = 6
        levels = []"""
    )
    table = nm.sweep(nm.load_scenario(study), agents=False, threads=1).to_dataframe()
    table = table[table.species == "beetle"]
    assert table[RATE].unique().tolist() == [0.1, 0.2, 0.3, 0.4]
    assert set(table["layers.roads.mean_degree"]) == {3, 4}
    assert (table.realized_mean_degree == table["layers.roads.mean_degree"]).all()
    assert (table.groupby("draw").realized_mean_degree.nunique() == 1).all()


@given(st.lists(st.integers(1, 4), max_size=4), st.integers(1, 3))
def test_the_tasks_cover_the_grid_once(lengths, graphs):
    vary = {f"key{k}": range(length) for k, length in enumerate(lengths)}
    design = make_design(vary, draws=None, graphs=graphs)
    tasks = list(map(design.tasks(1), range(design.size)))
    expected = list(itertools.product(*vary.values(), range(graphs)))
    assert [(*task.settings.values(), task.graph) for task in tasks] == expected


def test_a_failure_is_reported_and_the_rest_go_on(build, study, caplog):
    result = nm.sweep(build, {"colonization": [-1, 0.5], "family": ["random", "none"]}, **QUICK)
    table = result.to_dataframe()
    assert table.occupancy.notna().tolist() == [False, False, True, False]
    assert "must be at least 0" in table.error[0]
    assert table.error[1].startswith("AttributeError")
    assert len(result.failures()) == 3
    assert "3 of 4 tasks failed" in caplog.text
    assert "FAILED" in repr(result)
    rows = nm.sweep(nm.load_scenario(study), {RATE: [-1, 1]}, threads=1).to_dataframe()
    assert rows.species[rows.error.notna()].tolist() == ["beetle", "snail"] * 2
    with pytest.raises(nm.InputError, match=r"every combination failed.*at least 0"):
        nm.sweep(build, {"colonization": [-1, -2]}, **QUICK)


def test_measures_become_columns(study):
    def measure(model, run):
        last = run.final_state.mean(["replicate", "patch"])
        return {"last": last, "size": len(model.landscape), "odd": pd.Series({"snail": 1.0})}

    table = nm.sweep(nm.load_scenario(study), measure=measure, threads=1).to_dataframe()
    np.testing.assert_allclose(table["last"], table.final)
    assert (table["size"] == 30).all()
    assert (table.odd.notna() == (table.species == "snail")).all()
    with pytest.raises(nm.InputError, match="'capacity' cannot be the name"):
        nm.sweep(nm.load_scenario(study), measure=lambda *_: {"capacity": 1}, threads=1)


def test_run_settings_lists_and_files_can_be_swept(build, study):
    table = nm.sweep(build, {"run.replicates": [2, 5]}, duration=2, threads=1).to_dataframe()
    assert table.replicates.tolist() == [2, 5]
    (study.parent / "short.csv").write_text("source,target\n0,1\n")
    vary = {"layers.stream.path": ["stream.csv", "short.csv"], "species.snail.initial": [["0"]]}
    table = nm.sweep(nm.load_scenario(study), vary, graphs=1, threads=1).summary()
    assert table.realized_links.tolist() == [60, 29, 60, 1]
    assert set(table["species.snail.initial"]) == {'["0"]'}


@pytest.mark.parametrize(
    ("vary", "message"),
    [
        ({"species.beetle.colonisation": [1]}, "did you mean 'colonization'"),
        ({"species.beatle.colonization": [1]}, "did you mean 'beetle'"),
        ({"layer.roads.kind": ["random"]}, "did you mean 'layers'"),
        ({"layers.roads.mean_degre": [4]}, "did you mean 'mean_degree'"),
        ({"layers.roads.rewiring": [0.1]}, "does not apply to the kind 'regular'"),
        ({"run.duraton": [1]}, "did you mean 'duration'"),
        ({"dynamics.environment.heat": [1]}, "unknown variable"),
        ({RATE: 0.5}, "must be a list"),
        ({RATE: []}, "at least one"),
        ({RATE: [1, 1.0]}, "twice"),
        ({RATE: [object()]}, "cannot hold"),
        ({RATE: {"kind": "unifrm"}}, "did you mean 'uniform'"),
        ({RATE: {"kind": "uniform", "lower": 2, "upper": 1}}, "less than"),
        ({RATE: {"kind": "uniform", "lower": 0, "upper": 1}}, "'draws' is required"),
        ({RATE: range(10**9)}, "limit is 10,000,000"),
        (dict.fromkeys([RATE, "landscape.n", "run.duration"], range(1000)), "2,000,000,000"),
    ],
)
def test_mistakes_are_refused_before_any_work(study, vary, message):
    with pytest.raises(nm.InputError, match=message):
        nm.sweep(nm.load_scenario(study), vary, out=study.with_name("out.csv"))
    assert not list(study.parent.glob("out*"))


def test_mistakes_with_a_function(build):
    for source, vary, options, message in [
        (build, {"colonisation": [1]}, QUICK, "did you mean 'colonization'"),
        (lambda a, b: None, {"a": [1]}, QUICK, "missing a required argument: 'b'"),
        (lambda a: None, {"a": [1]}, QUICK, "must return a Model"),
        (lambda species: None, {"species": [1]}, QUICK, "another name"),
        (build, {"colonization": [1]}, {}, "'duration' is required"),
        (build, {"colonization": [1]}, {**QUICK, "burn_in": 9}, "less than the duration"),
        (build, {"colonization": [1]}, {**QUICK, "executor": 4}, "executor"),
        (build, None, QUICK, "nothing to vary"),
        ("levins", {"a": [1]}, QUICK, "load_scenario"),
    ]:
        with pytest.raises(nm.InputError, match=message):
            nm.sweep(source, vary, **options)


def test_the_table_is_a_copy(build):
    result = nm.sweep(build, {"colonization": [0.5]}, **QUICK)
    before = result.to_dataframe()
    result.to_dataframe().pop("occupancy")
    assert_frame_equal(result.to_dataframe(), before)

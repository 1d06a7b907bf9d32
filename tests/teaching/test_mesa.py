import json
import math
from pathlib import Path

import mesa
import networkx as nx
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import netmeta as nm
from netmeta._engine.stepper import Stepper

CASES = Path(__file__).parents[1] / "cases"
EXPECTED = json.loads((CASES / "expected.json").read_text())


def certain(names=("a",), *, initial=("0",), patches=4, **options):
    """On a path, species spread one link each step and never die out by chance."""
    species = {name: nm.Species(colonization=1, extinction=0, initial=initial) for name in names}
    layers = {"path": nx.path_graph(patches)}
    return nm.Model(species=species, layers=layers, update="contact", **options)


def occupied(world, species="a"):
    return "".join(patch for patch, agent in world.patches.items() if agent.has(species))


def after(world, steps=1):
    for _ in range(steps):
        world.step()
    return world


def finals(model, duration, replicates):
    worlds = (nm.MesaModel(model, rng=seed) for seed in range(replicates))
    steps = round(duration / model.dt)
    return np.array([list(after(world, steps).occupancy.values()) for world in worlds])


@pytest.mark.parametrize("name", EXPECTED)
def test_exact_case(name):
    scenario, replicates = nm.load_scenario(CASES / f"{name}.toml"), 400
    shares = finals(scenario.model, scenario.run["duration"], replicates)
    for species, final in zip(scenario.model.species, shares.T, strict=True):
        exact = EXPECTED[name][species]
        assert abs(final.mean() - exact["final"]) < 4.5 * final.std(ddof=1) / math.sqrt(replicates)
        survival_se = math.sqrt(exact["survival"] * (1 - exact["survival"]) / replicates)
        assert abs((final > 0).mean() - exact["survival"]) < 4.5 * survival_se


def test_steps_repeat_a_simulation_draw_for_draw_through_seasons_weather_and_changes():
    model = nm.Model(
        landscape=nm.random_landscape(60, areas="lognormal", seed=1),
        layers={"air": nm.Kernel(scale=1.5, normalize=True)},
        species={
            "a": nm.Species(colonization=[2, 0.5], extinction=0.6, extinction_slopes={"heat": 1})
        },
        update="hazard",
        dt=0.1,
        seasons=["summer", "winter"],
        regional_noise=0.3,
        environment={"heat": [0, 1, -1]},
        repeat_environment=True,
        changes=[
            nm.Remove(share=0.1, seed=1),
            nm.Shrink(factor=0.8, at=0.3),
            nm.Remove(share=0.3, order="smallest", at=0.7),
            nm.AddDistance(distance=0.5, at=0.7),
            nm.ChangeEnvironment(shift={"heat": 0.5}, at=1.2),
        ],
    )
    history = nm.simulate(model, duration=3, replicates=1, seed=5, history=True).history[0].values
    stepper = Stepper(model, 5)
    assert history[-1].any()
    for state in history:
        np.testing.assert_array_equal(stepper.presence, state)
        stepper.step()


def test_a_change_within_a_continuous_step_keeps_its_time():
    model = nm.Model(
        layers={"none": nx.empty_graph(4000)},
        species={"a": nm.Species(colonization=0, extinction=0.1, initial=1)},
        dt=2,
        changes=[nm.Shrink(factor=0.1, at=3.5), nm.Remove(ids=["7"], at=2.5)],
    )
    world = after(nm.MesaModel(model, rng=1))
    assert (world.patches["7"].destroyed, world.patches["7"].area) == (False, 1)
    exact = math.exp(-0.1 * 3.5 - 1 * 0.5)
    assert abs(after(world).occupancy["a"] - exact) < 4.5 * math.sqrt(exact * (1 - exact) / 3999)
    assert (world.patches["7"].destroyed, world.patches["7"].area, world.elapsed) == (True, 0.1, 4)


def test_it_is_a_mesa_model_with_an_agent_per_patch_and_a_data_collector():
    world = after(nm.MesaModel(certain(dt=0.5, seasons=["wet", "dry", "cold"])), 2)
    assert isinstance(world, mesa.Model)
    assert isinstance(world.grid, mesa.discrete_space.Network)
    assert (len(world.agents), world.steps, world.season) == (4, 2, "cold")
    assert sorted(agent.patch for agent in world.patches["1"].neighbors) == ["0", "2"]
    table = world.datacollector.get_model_vars_dataframe()
    assert table.to_dict("list") == {"time": [0, 0.5, 1], "a": [0.25, 0.5, 0.75]}


@pytest.mark.parametrize("tolerance", [0, 0.01])
def test_a_kernel_links_each_patch_to_its_nearest(tolerance):
    landscape = nm.Landscape(300, x=np.arange(300), y=np.zeros(300), covariates={"z": range(300)})
    model = certain().replace(
        landscape=landscape, layers={"path": nm.Kernel(scale=2, tolerance=tolerance)}
    )
    agent = nm.MesaModel(model).patches["50"]
    assert sorted(int(one.patch) - 50 for one in agent.neighbors) == [-4, -3, -2, -1, 1, 2, 3, 4]
    assert agent.covariates == {"z": 50}


def test_changes_to_agents_take_effect_at_the_next_step():
    world = nm.MesaModel(certain(patches=6))
    world.patches["0"].cull("a")
    assert occupied(after(world)) == ""
    world.patches["4"].introduce("a")
    assert occupied(after(world)) == "345"
    world.patches["3"].destroy()
    assert (occupied(after(world, 3)), world.occupancy) == ("45", {"a": 2 / 5})
    assert world.patches["2"].neighbors == [world.patches["1"]]
    world.patches["3"].restore()
    assert occupied(world) == "45"
    assert occupied(after(world, 2)) == "2345"


def test_an_introduction_takes_effect_in_continuous_time():
    model = certain(initial=0).replace(update="continuous", dt=100)
    world = after(nm.MesaModel(model, rng=1))
    assert occupied(world) == ""
    world.patches["2"].destroy()
    world.patches["0"].introduce("a")
    assert occupied(after(world)) == "01"


def test_a_patch_that_the_model_removed_can_be_restored():
    changes = [nm.Remove(ids=["1"]), nm.Shrink(factor=2, at=1), nm.Remove(ids=["3"], at=2)]
    world = after(nm.MesaModel(certain(changes=changes)), 2)
    assert occupied(world) == "0"
    world.patches["1"].restore()
    assert (occupied(after(world, 4)), world.patches["1"].area) == ("012", 2)


def test_a_world_with_no_patches_left_keeps_its_clock():
    world = nm.MesaModel(certain())
    world.agents.do("destroy")
    assert (after(world, 2).elapsed, world.occupancy) == (2, {"a": 0})


def test_removing_an_agent_destroys_its_patch_for_good():
    world = nm.MesaModel(certain())
    world.patches["1"].remove()
    assert (occupied(after(world, 2)), len(world.agents)) == ("0", 3)
    with pytest.raises(nm.InputError, match="removed for good"):
        world.patches["1"].restore()


def community():
    interactions = [
        nm.Exclusion(species=["tree", "herb"], displace=True),
        nm.Predation(predator="moth", prey="herb"),
        nm.Predation(predator="wasp", prey="moth"),
    ]
    return certain(["tree", "herb", "moth", "wasp"], initial=0, interactions=interactions)


def test_exclusion_and_predation_hold_and_impossible_requests_change_nothing():
    agent = nm.MesaModel(community()).patches["2"]
    with pytest.raises(nm.InputError, match="'moth' to patch '2': it needs its prey there: 'herb'"):
        agent.introduce("moth")
    for name in ("herb", "moth", "wasp"):
        agent.introduce(name)
    agent.introduce("tree")
    with pytest.raises(nm.InputError, match="excluded by 'tree'"):
        agent.introduce("herb")
    with pytest.raises(nm.InputError, match="did you mean 'tree'"):
        agent.cull("tre")
    assert agent.species == ("tree",)
    agent.destroy()
    with pytest.raises(nm.InputError, match="restore it first"):
        agent.introduce("herb")
    assert repr(agent) == "<PatchAgent '2': destroyed>"


ACTIONS = st.tuples(
    st.sampled_from(["introduce"] * 4 + ["cull", "destroy", "restore", "step"]),
    st.sampled_from("01"),
    st.sampled_from(["herb", "moth", "wasp", "tree"]),
)


@given(st.lists(ACTIONS, min_size=10, max_size=40))
def test_no_series_of_changes_makes_an_impossible_patch(actions):
    world = nm.MesaModel(community(), rng=1)
    possible = {(), ("tree",), ("herb",), ("herb", "moth"), ("herb", "moth", "wasp")}
    for action, patch, species in actions:
        agent = world.patches[patch]
        if action == "introduce" and not agent.admits(species):
            with pytest.raises(nm.InputError):
                agent.introduce(species)
        elif action in ("introduce", "cull"):
            getattr(agent, action)(species)
            assert agent.has(species) == (action == "introduce")
        else:
            getattr(world if action == "step" else agent, action)()
        assert all(one.species in ({()} if one.destroyed else possible) for one in world.agents)


class Guard(nm.PatchAgent):
    def step(self):
        if self.patch == "2":
            self.cull("a")


def test_a_subclass_adds_a_rule():
    assert occupied(after(nm.MesaModel(certain()), 9)) == "0123"
    assert occupied(after(nm.MesaModel(certain(), agent_class=Guard), 9)) == "012"


def test_the_seed_fixes_the_run():
    model = nm.load_scenario("levins").model
    one, same, other = (after(nm.MesaModel(model, rng=seed), 5) for seed in (1, 1, 2))
    assert occupied(one, "beetle") == occupied(same, "beetle") != occupied(other, "beetle")


def test_the_run_ends_with_the_environment_series():
    world = nm.MesaModel(certain(environment={"heat": [1, 2, 3]}))
    world.run_model()
    assert world.elapsed == 3
    with pytest.raises(nm.InputError, match="environment series has 3"):
        world.step()


def test_batch_run():
    parameters = {"model": certain(), "agent_class": [nm.PatchAgent, Guard]}
    rows = mesa.batch_run(nm.MesaModel, parameters, max_steps=5, display_progress=False)
    assert {row["agent_class"]: row["a"] for row in rows} == {nm.PatchAgent: 1, Guard: 0.75}


def test_bad_arguments():
    with pytest.raises(nm.InputError, match="expected a Model"):
        nm.MesaModel("levins")
    with pytest.raises(nm.InputError, match="subclass of PatchAgent"):
        nm.MesaModel(certain(), agent_class=mesa.Agent)
    with pytest.raises(nm.InputError, match="rng: "):
        nm.MesaModel(certain(), rng=-1)

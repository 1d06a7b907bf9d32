from io import BytesIO

import numpy as np
import pytest

import netmeta as nm
from netmeta._plots.maps import draw_map, patch_positions
from netmeta._plots.style import new_figure

pytestmark = pytest.mark.filterwarnings("error")


def on(layer, landscape=None):
    species = {"$s": nm.Species(colonization=1, extinction=1)}
    return nm.Model(species=species, layers={"l": layer}, landscape=landscape)


@pytest.mark.parametrize(
    "make",
    [
        lambda: np.zeros((1, 1)),
        lambda: nm.Layer.from_edges([0], [1], ids=range(4), directed=True),
        lambda: nm.networks.complete(30),
        lambda: nm.networks.random(80, mean_degree=1.5, seed=1),
        lambda: nm.networks.scale_free(2000, mean_degree=4, seed=1),
    ],
)
def test_layouts_are_repeatable_and_keep_patches_apart(make):
    model = on(make())
    where = patch_positions(model)
    np.testing.assert_array_equal(where, patch_positions(on(make())))
    assert np.isfinite(where).all()
    assert len(np.unique(where, axis=0)) == len(model.landscape)
    values = np.append(np.nan, np.arange(1, len(where)))
    figure = new_figure(4, 4)
    dots = draw_map(figure.subplots(), model, values, species="$s", colour="red", label="value")
    np.testing.assert_array_equal(dots.get_offsets(), where[1:])
    figure.savefig(BytesIO(), dpi=30)


def test_a_map_across_the_date_line_stays_together():
    landscape = nm.Landscape(3, lon=[179.5, -179.5, 179.9], lat=[-17, -17.2, -16.9])
    model = on(nm.Kernel(scale=1e5), landscape)
    assert np.ptp(patch_positions(model)[:, 0]) == pytest.approx(1)
    candidates = nm.Landscape(["new"], lon=[-179.8], lat=[-17])
    assert nm.theory.patch_values(model, candidates=candidates).plot().axes[0].dataLim.width < 2


@pytest.mark.parametrize(
    "make",
    [
        lambda: nm.theory.levins(colonization=1, extinction=1),
        lambda: nm.theory.patch_values(on(np.zeros((2, 2)))),
        lambda: nm.theory.competitors(nm.load_scenario("competition").model),
        lambda: nm.theory.food_chain(colonization=[3, 0], extinction=1),
        lambda: nm.theory.multiplex(nm.load_scenario("multiplex").model),
    ],
)
def test_results_print_and_plot(make):
    result = make()
    assert "object at" not in repr(result)
    figure = result.plot()
    figure.savefig(BytesIO(), dpi=30)
    assert figure.axes[0].get_xlabel() and figure.axes[0].get_ylabel()

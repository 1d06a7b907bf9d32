import networkx as nx
import numpy as np
import pytest
from matplotlib.colors import to_rgb
from PIL import Image, ImageSequence

import netmeta as nm
from netmeta._plots.animation import MOST_FRAMES
from netmeta._plots.style import species_colours


def spreading(duration=4, history=True, **options):
    species = {
        r"$\bad{a$": nm.Species(colonization=1, extinction=0, initial=["0"]),
        "_b": nm.Species(colonization=0, extinction=1, initial=1),
    }
    model = nm.Model(
        landscape=nm.Landscape(5, x=range(5), y=[0, 1, 0, 1, 0]),
        layers={"path": nx.path_graph(5)},
        species=species,
        update="contact",
        **options,
    )
    return nm.simulate(model, duration=duration, replicates=2, history=history, seed=1)


def patches_by_colour(path, run):
    """Frame × species: the coloured part of the map, in pixels."""
    colours = 255 * np.array([to_rgb(one) for one in species_colours(run.model.species).values()])
    with Image.open(path) as film:
        frames = [np.array(frame.convert("RGB")) for frame in ImageSequence.Iterator(film)]
    maps = np.array(frames)[:, :380, :380, None]
    return (np.abs(maps - colours).max(axis=-1) < 12).sum(axis=(1, 2))


def patch_span(path):
    with Image.open(path) as film:
        coloured = np.ptp(np.array(film.convert("RGB"))[:380, :380], axis=-1) > 100
    return np.ptp(coloured.nonzero()[1])


def test_frames_show_the_history_and_lost_patches(tmp_path):
    run = spreading(changes={"$^$": nm.Remove(ids=["0", "1"], at=3)})
    run.animate(tmp_path / "run.gif", replicate=1)
    pixels = patches_by_colour(tmp_path / "run.gif", run)
    assert patch_span(tmp_path / "run.gif") > 250  # the map fills its half
    halves = np.round(pixels / (pixels[3, 0] / 8))  # at first, two species share patch 0
    assert halves.tolist() == [[1, 9], [4, 0], [6, 0], [8, 0], [6, 0]]


def test_a_long_run_stays_small(tmp_path):
    spreading(duration=400).animate(tmp_path / "run.gif")
    with Image.open(tmp_path / "run.gif") as film:
        assert film.n_frames == MOST_FRAMES
    assert (tmp_path / "run.gif").stat().st_size < 500_000


def test_mistakes_write_nothing(tmp_path):
    with pytest.raises(nm.InputError, match="history=True"):
        spreading(history=False).animate(tmp_path / "run.gif")
    with pytest.raises(nm.InputError, match="replicate: "):
        spreading().animate(tmp_path / "run.gif", replicate=2)
    with pytest.raises(nm.InputError, match=r"end in \.gif"):
        spreading().animate(tmp_path / "run.mp4")
    with pytest.raises(nm.InputError, match="no folder"):
        spreading().animate(tmp_path / "absent" / "run.gif")
    assert not list(tmp_path.iterdir())

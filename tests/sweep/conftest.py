import pytest

import netmeta as nm

SCENARIO = """
[landscape]
n = 30
[layers.roads]
kind = "regular"
mean_degree = 4
[layers.stream]
kind = "edges"
path = "stream.csv"
[species.beetle]
layer = "roads"
colonization = 0.5
extinction = 1.0
[species.snail]
layer = "stream"
colonization = 2.0
extinction = 0.5
[run]
duration = 4
replicates = 4
seed = 5
[sweep]
"layers.roads.kind" = ["regular", "scale_free"]
"species.beetle.colonization" = [0.2, 0.6]
graphs = 2
"""


@pytest.fixture
def study(tmp_path):
    """A scenario file with an input file beside it."""
    links = "".join(f"{k},{k + 1}\n" for k in range(29))
    (tmp_path / "stream.csv").write_text("source,target\n" + links)
    (tmp_path / "study.toml").write_text(SCENARIO)
    return tmp_path / "study.toml"


@pytest.fixture
def build():
    def build(seed, colonization=0.5, family="random"):
        layer = getattr(nm.networks, family)(30, mean_degree=4, seed=seed)
        beetle = nm.Species(colonization=colonization, extinction=1.0)
        return nm.Model(layers={"roads": layer}, species={"beetle": beetle})

    return build

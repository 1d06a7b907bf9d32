import pytest

import netmeta as nm

BASE = """\
[landscape]
patches = "patches.csv"

[layers.air]
kind = "kernel"
scale = 2.0

[species.moth]
layer = "air"
colonization = 1.0
extinction = 0.2

[run]
duration = 4
replicates = 4
seed = 1
"""
FILES = {
    "patches.csv": "id,x,y,area\na,0,0,1\nb,1,0,2\nc,0,2,3\n",
    "links.csv": "source,target,weight\na,b,2\nb,c,1\n",
}


@pytest.fixture
def base():
    return BASE


@pytest.fixture
def write(tmp_path):
    """Write a scenario beside a patch table, a link table and any further files."""

    def write(text=BASE, files=None):
        for name, content in {**FILES, **(files or {}), "study.toml": text}.items():
            (tmp_path / name).parent.mkdir(exist_ok=True)
            (tmp_path / name).write_bytes(content if type(content) is bytes else content.encode())
        return tmp_path / "study.toml"

    return write


@pytest.fixture
def refusal():
    """The message with which a scenario is refused."""

    def refusal(source, **options):
        with pytest.raises(nm.InputError) as caught:
            nm.load_scenario(source, **options)
        return str(caught.value)

    return refusal

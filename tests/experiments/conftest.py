"""Made-up files in the layout of the field data, so that every study runs anywhere."""

import numpy as np
import pandas as pd
import pytest

import netmeta as nm

PATCHES, YEARS = 40, range(2002, 2010)
DAPHNIA = ("longispina", "magna", "pulex")


def presence(steps, seed):
    """Time × patch, of a species that comes and goes everywhere."""
    model = nm.models.mainland_island(PATCHES, immigration=0.2, extinction=0.3, update="hazard")
    run = nm.simulate(model, duration=steps - 1, replicates=1, history=True, seed=seed)
    return run.history.values[0, :, 0].astype(int).ravel()


def grid(**levels):
    return pd.MultiIndex.from_product(levels.values(), names=list(levels)).to_frame(index=False)


@pytest.fixture(scope="session")
def field_data(tmp_path_factory):
    folder, random = tmp_path_factory.mktemp("field"), np.random.default_rng(1)
    pools, meadows = folder / "tvarminne", folder / "aland"
    pools.mkdir()
    meadows.mkdir()
    ids = [f"P{n}" for n in range(PATCHES)]
    (x, y), (pc1, pc2) = random.random((2, PATCHES)), random.normal(size=(2, PATCHES))
    size = random.lognormal(size=PATCHES)

    places = {"id": ids, "lon": 23 + x / 250, "lat": 60 + y / 500, "group": 1 + (x > 0.5)}
    pd.DataFrame(places).assign(volume=size, pc1=pc1, pc2=pc2).to_csv(
        pools / "patches.csv", index=False
    )
    visits = grid(year=YEARS, season=["spring", "summer"], patch=ids).assign(visit=1)
    seen = {name: presence(2 * len(YEARS), seed) for seed, name in enumerate(DAPHNIA)}
    visits.assign(**seen).to_csv(pools / "surveys.csv", index=False)
    weather = {"year": YEARS, "temperature": random.normal(14, 1, len(YEARS))}
    pd.DataFrame(weather).to_csv(pools / "temperature.csv", index=False)

    places = {"Patch": ids, "X": 5 * x, "Y": 6700 + 5 * y, "AREA": 2000 * size}
    pd.DataFrame(places).to_csv(meadows / "patch_data.csv", index=False)
    nests = grid(Year=YEARS, Patch=ids).assign(MelC=presence(len(YEARS), 3))
    nests.sample(frac=0.9, random_state=1).to_csv(meadows / "TotalPatchDat.csv", index=False)
    networks = {"Island": None, "missing records": 0, "Number of patches": np.arange(PATCHES)}
    networks |= {"U1_butterfly": x, "Occupancy_wasp": y / 10}
    pd.DataFrame(networks).to_excel(meadows / "Butterfly_wasp_data.xlsx", index=False)
    return folder

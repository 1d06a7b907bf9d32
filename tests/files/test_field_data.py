"""Published files, as their authors saved them."""

import numpy as np
import pandas as pd
import pytest

from netmeta import InputError, read_landscape, read_layer, read_surveys


def test_tvarminne_coordinates(shared):
    folder = shared / "data/tvarminne"
    landscape = read_landscape(
        folder / "as-published/Pools_coordinates_2017_vers7.csv",
        columns={"id": "name", "lon": "longitude_corr", "lat": "latitude_corr"},
    )
    clean = pd.read_csv(folder / "patches.csv", index_col="id")[["lon", "lat"]]
    assert len(landscape) == 564
    np.testing.assert_allclose(
        landscape.to_dataframe().loc[clean.index, ["lon", "lat"]], clean, rtol=1e-12
    )


def test_tvarminne_duplicate(shared):
    with pytest.raises(InputError, match=r"rows 435 and 436.*'N-28'"):
        read_landscape(
            shared / "data/tvarminne/as-published/Pools_hard_data_vers12.csv",
            columns={"id": "poolname", "area": "surface_area"},
        )


def test_aland(shared):
    folder = shared / "data/aland"
    columns = {"id": "Patch", "x": "X", "y": "Y", "area": "AREA"}
    landscape = read_landscape(folder / "patch_data.csv", columns=columns, drop_incomplete=True)
    surveys = read_surveys(folder / "TotalPatchDat.csv", columns={"cinxia": "MelC"})
    assert len(landscape) == 4292
    assert len(set(surveys["patch"]) - set(landscape.ids)) == 417
    counts = pd.read_csv(folder / "TotalPatchDat.csv")["MelC"]
    np.testing.assert_array_equal(surveys["cinxia"], counts > 0)


def test_reefs(shared):
    path = shared / "data/reefs/reefFlow.csv"
    flow = pd.read_csv(path, index_col=0).to_numpy(copy=True)
    np.fill_diagonal(flow, 0)
    layer = read_layer(path, kind="matrix", rows="source")
    np.testing.assert_allclose(layer.weights.toarray(), flow.T, rtol=1e-12)

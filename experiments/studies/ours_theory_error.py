"""Ours: each level's error over family, mean degree, size and distance from the threshold."""

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.colors import BoundaryNorm, ListedColormap
from matplotlib.image import AxesImage

import netmeta as nm
from experiments.study import Study

LEVELS = ("implicit", "patch", "pair")
FAMILIES = ["regular", "random", "modular", "exponential", "scale_free", "small_world", "lattice"]
BANDS = [0, 0.02, 0.05, 0.1, 0.2, 1]
SHADES = ListedColormap(["#F7F7F7", "#FEE391", "#FE9929", "#CC4C02", "#662506"])


def build(family: str, degree: int, patches: int, margin: float, seed: int) -> nm.Model:
    """One species whose cλ/e is ``margin``, so that the patch level's threshold is at 1."""
    layer = getattr(nm.networks, family)(patches, mean_degree=degree, seed=seed)
    species = nm.Species(colonization=1, extinction=1)
    model = nm.Model(layers={"links": layer}, species={"species": species})
    scaled = species.replace(colonization=margin / nm.capacity(model).iloc[0])
    return model.replace(species={"species": scaled})


def errors(study: Study, patches: int) -> pd.DataFrame:
    """Theory minus the agents' occupancy given survival, as a mean over graphs."""
    grid = {
        "family": study.size(FAMILIES, quick=["regular", "scale_free"]),
        "degree": study.size([4, 8, 12], quick=[4, 12]),
        "patches": [patches],
        "margin": study.size([1.1, 1.5, 2, 4], quick=[1.1, 4]),
    }
    duration = study.size(100, quick=20)
    table = nm.sweep(
        build,
        grid,
        graphs=study.size(2, quick=1),
        duration=duration,
        burn_in=duration / 2,
        replicates=study.size(3000 // patches, quick=4),
        quasi_stationary=True,
        levels=LEVELS,
        seed=1,
        progress=False,
        **study.cores,
    ).to_dataframe()
    if table["error"].fillna("").any():
        raise RuntimeError(table["error"].dropna().max())
    for level in LEVELS:
        agents = table["occupancy"]
        if level == "implicit":  # it weights the patches, unless they are all alike
            agents = table["weighted_occupancy"].fillna(agents)
        table[level] = table[f"theory_{level}"] - agents
    return table.groupby(list(grid), sort=False)[[*LEVELS, "occupancy_se"]].mean()


def run(study: Study) -> None:
    sizes = study.size([49, 196, 961], quick=[49, 100])  # squares, for the lattice
    table = pd.concat([errors(study, patches) for patches in sizes])
    panels = study.panels(1, len(LEVELS), size=(10.4, 4.9), sharey=True)
    for axes, level in zip(panels, LEVELS, strict=True):
        image = draw(axes, table[level].abs().unstack(["patches", "margin"], sort=False))
        axes.set_title(f"{level} level", pad=18)
    label = "error in occupancy"
    panels[0].figure.colorbar(image, ax=panels, label=label, ticks=BANDS[:-1], shrink=0.6)

    for claim, where in {
        "all settings": "margin > 0",
        "cλ/e = 4": "margin == 4",
        f"cλ/e ≤ 1.5, {sizes[-1]} patches": f"margin <= 1.5 and patches == {sizes[-1]}",
        f"cλ/e ≤ 1.5, {sizes[0]} patches": f"margin <= 1.5 and patches == {sizes[0]}",
    }.items():
        size = table.query(where).abs()
        parts = [
            f"{level} {size[level].median():.3f} ({size[level].max():.2f})" for level in LEVELS
        ]
        study.finding(f"Median (and largest) error: {claim}", ", ".join(parts))
    noise = table["occupancy_se"]
    study.finding(
        "Median (and largest) standard error of the agents on a graph",
        f"{noise.median():.3f} ({noise.max():.2f})",
    )


def draw(axes: Axes, cells: pd.DataFrame) -> AxesImage:
    """Rows are families and degrees; columns are sizes and distances from the threshold."""
    image = axes.imshow(cells, cmap=SHADES, norm=BoundaryNorm(BANDS, SHADES.N), aspect="auto")
    families, sizes = cells.index.unique("family"), cells.columns.unique("patches")
    tall, wide = len(cells) // len(families), cells.shape[1] // len(sizes)
    rows = [
        f"{family.replace('_', '-')}, degree {degree}" if k % tall == 0 else str(degree)
        for k, (family, degree) in enumerate(cells.index)
    ]
    axes.set_yticks(range(len(cells)), rows, fontsize=8)
    axes.set_xticks(range(cells.shape[1]), [f"{x:g}" for _, x in cells.columns], fontsize=7)
    axes.set_xlabel("cλ/e")
    for k, patches in enumerate(sizes):
        axes.text(
            (k + 0.5) / len(sizes), 1.01, f"N = {patches}", ha="center", transform=axes.transAxes
        )
    axes.hlines(np.arange(0, len(cells), tall) - 0.5, *axes.get_xlim(), "black", lw=0.6)
    axes.vlines(np.arange(1, len(sizes) + 1) * wide - 0.5, *axes.get_ylim(), "black", lw=0.6)
    return image

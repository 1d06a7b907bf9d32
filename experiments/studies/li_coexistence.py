"""Li et al. (2021), Fig. 2: hubs in the strong species' network let the weak one coexist."""

from functools import partial
from typing import Any

import numpy as np
from matplotlib.axes import Axes

import netmeta as nm
from experiments.studies._multiplex import FAMILIES, RATES, build
from experiments.study import BLUE, GREY, ORANGE, Study

STATISTICS = ("degree_variance_1", "degree_variance_2", "degree_covariance", "shared_neighbours")
# The caption's statistics, and whether the species coexist.
PAPER = {
    "a": ((0, 12.11, 0, 0.032), False),
    "b": ((11.414, 11.628, -0.064, 0.034), False),
    "c": ((48.148, 12.13, -0.258, 0.038), True),
    "d": ((47.312, 11.628, -8.25, 0.03), True),
}
STARTS = [(0.02, 0.02), (0.02, 0.3), (0.02, 0.9), (0.3, 0.02), (0.3, 0.68), (0.9, 0.08)]


def trial(panel: str, seed: int, *, duration: int, patches: int) -> dict[str, Any]:
    model = build(panel, seed, patches)
    run = nm.simulate(
        model, duration=duration, burn_in=duration // 2, seed=seed, threads=1, progress=False
    )
    return {
        "run": run.occupancy[0],
        "survival": float(run.final_state.sel(species="weak").any("patch").mean()),
        "agents": run.mean_occupancy.mean("replicate").values,
        "implicit": nm.theory.multiplex(model).occupancy.values,
        "pair": nm.equilibrium(model, level="pair").occupancy.values,
    }


def run(study: Study) -> None:
    graphs, duration, patches = study.size((5, 5000, 1000), quick=(1, 400, 200))
    panels = study.panels(2, 4, size=(10.4, 5.4), sharey="row")
    for (panel, (values, coexist)), (plane, runs) in zip(PAPER.items(), panels.T, strict=True):
        task = partial(trial, panel, duration=duration, patches=patches)
        trials = study.map(task, range(graphs))
        draw_portrait(plane, build(panel, 0, patches))
        draw_runs(runs, trials[0])
        family = FAMILIES[panel].replace("_", "-")
        plane.set_title(f"{panel}: {family}" + (", opposed" if panel == "d" else ""))

        statistics = dict(zip(STATISTICS, values, strict=True), mean_degree_1=6, mean_degree_2=6)
        theory = nm.theory.multiplex(statistics=statistics, **RATES)
        mean = {key: np.mean([one[key] for one in trials], axis=0) for key in list(trials[0])[1:]}
        outcome = "coexist" if coexist else "weak is lost"
        study.statement(
            f"Fig. 2{panel}: the theory's stable point, from the caption's statistics",
            outcome,
            "{:.3f}, {:.3f}".format(*theory.occupancy),
            holds=theory.coexist == coexist,
        )
        study.statement(
            f"Fig. 2{panel}: the outcome of most runs after {duration:,} steps",
            outcome,
            f"weak survives in {mean['survival']:.0%}, at {mean['agents'][1]:.3f} "
            f"(Li's theory {mean['implicit'][1]:.3f}, pair {mean['pair'][1]:.3f})",
            holds=(mean["survival"] > 0.5) == coexist,
        )
    panels[0, 0].set_ylabel("occupancy of weak")
    panels[1, 0].set_ylabel("occupancy")
    handles = [handle for axes in panels[:, -1] for handle in axes.get_legend_handles_labels()[0]]
    panels[0, 0].figure.legend(handles=handles, loc="outside lower center", ncols=8)


def draw_portrait(axes: Axes, model: nm.Model) -> None:
    """Paths of the paper's equations, and their equilibria."""
    for start in STARTS:
        starts = zip(model.species.items(), start, strict=True)
        species = {name: one.replace(initial=share) for (name, one), share in starts}
        path = nm.trajectory(
            model.replace(species=species), duration=1000, level="implicit", record_every=1
        ).values
        axes.plot(*path.T, color=GREY, lw=0.8)
        travelled = np.hypot(*np.diff(path, axis=0).T).cumsum()
        middle = np.searchsorted(travelled, travelled[-1] / 2)
        arrow = {"arrowstyle": "-|>", "color": GREY, "shrinkA": 0, "shrinkB": 0}
        axes.annotate("", path[middle + 1], path[middle], arrowprops=arrow)
    points = nm.theory.multiplex(model).equilibria
    for stable, fill, label in ((True, "black", "stable"), (False, "white", "unstable")):
        x, y = points[(points["stability"] == "stable") == stable].iloc[:, :2].values.T
        axes.plot(x, y, "o", ms=6, color="black", mfc=fill, label=label, zorder=4)
    axes.set(xlabel="occupancy of strong", xlim=(-0.04, 1), ylim=(-0.04, 1))


def draw_runs(axes: Axes, result: dict[str, Any]) -> None:
    for k, (name, colour) in enumerate((("strong", BLUE), ("weak", ORANGE))):
        occupancy = result["run"].sel(species=name)
        axes.plot(occupancy["time"], occupancy, color=colour, lw=0.7, label=name)
        for level, style, label in (("implicit", "--", "Li's theory"), ("pair", ":", "pair level")):
            axes.axhline(result[level][k], color="black", ls=style, lw=1, label=label if k else "")
    axes.set_xlabel("step")

"""Li et al. (2021), Appendix B: fluctuations about coexistence shrink as 1/N."""

from functools import partial

import numpy as np

import netmeta as nm
from experiments.studies._multiplex import build
from experiments.study import BLUE, GREEN, ORANGE, Study

ENTRIES = {
    "variance of strong": (0, 0, BLUE, "s"),
    "variance of weak": (1, 1, ORANGE, "."),
    "covariance": (0, 1, GREEN, "^"),
}


def trial(patches: int, seed: int, *, duration: int) -> tuple[np.ndarray, np.ndarray]:
    """The covariance matrix of the agents and of the theory, in the setting of Fig. 2d."""
    model = build("d", seed, patches)
    run = nm.simulate(model, duration=duration, seed=seed, threads=1, progress=False)
    settled = run.occupancy.sel(time=slice(duration / 4, None)).values.reshape(-1, 2)
    return np.cov(settled.T), nm.theory.multiplex(model).covariance.values


def run(study: Study) -> None:
    sizes = study.size([250, 500, 1000, 2000, 4000, 8000], quick=[250, 1000])
    graphs, duration = study.size((3, 2000), quick=(1, 800))
    results = [study.map(partial(trial, n, duration=duration), range(graphs)) for n in sizes]
    agents, theory = np.mean(results, axis=1).transpose(1, 2, 3, 0)

    axes = study.panels(1, 1, size=(5.2, 3.4))
    for label, (k, m, colour, marker) in ENTRIES.items():
        sign = 1 if k == m else -1
        axes.loglog(
            sizes, sign * agents[k, m], marker, ms=6, color=colour, label="−" * (k != m) + label
        )
        axes.loglog(sizes, sign * theory[k, m], "-" if k == m else "--", color=colour, lw=1.2)
        at = sizes.index(1000)
        claim = f"Appendix B, corrected: the {label} at N = 1,000, × 10³"
        study.number(claim, 1e3 * theory[k, m, at], 1e3 * agents[k, m, at], form=".2f")
    axes.set(
        xlabel="patches N",
        ylabel="(co)variance of occupancy",
        title="Agents (points) and theory (lines)",
    )
    axes.set_xticks(sizes, [f"{n:,}" for n in sizes])
    axes.set_xticks([], minor=True)
    axes.legend()
    slope = np.polyfit(np.log(sizes), np.log(agents[1, 1]), 1)[0]
    study.number("Appendix B: the power of N in the weak species' variance", -1, slope, form=".2f")

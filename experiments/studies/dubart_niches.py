"""Dubart et al. (2020), Fig. 5: niches, from at most 100 draws where the paper has 500."""

import netmeta as nm
from experiments.studies import _dubart as dubart
from experiments.study import Study

DATA, FITS = dubart.DATA, True
SHARES = {  # for longispina, magna and pulex
    "fundamental": (0.52, 0.63, 0.72),
    "realized": (0.54, 0.64, 0.69),
    "exclusive": (0.0, 0.07, 0.05),
}
CORRELATIONS = {"fundamental": (0.56, 0.53, 0.20), "realized": (0.56, 0.48, 0.23)}


def run(study: Study) -> None:
    fit, (years, draws) = dubart.posterior(study), study.size((500, 100), quick=(10, 1))
    found = nm.niches(fit, years=years, draws=draws, seed=1, threads=study.threads)
    observed = dubart.observed_occupancy(study.data)

    panels = study.panels(2, 3, size=(9, 5.2), sharex=True, sharey=True)
    for kind, row in zip(CORRELATIONS, panels, strict=True):
        for name, axes in zip(dubart.SPECIES, row, strict=True):
            occupancy = found.table.loc[name, f"{kind}_occupancy"]
            cells = axes.hexbin(*found.habitats.T.values, occupancy, gridsize=14, vmin=0, vmax=1)
            axes.set(title=f"{name}, {kind}", xlabel="pc1", ylabel="pc2")
            axes.label_outer()
    axes.figure.colorbar(cells, ax=panels, label="occupancy if every pool had this habitat")

    for kind, papers in SHARES.items():
        study.several(f"Share of pools in the {kind} niche", papers, found.summary()[kind])
    for kind, papers in CORRELATIONS.items():
        ours = found.table[f"{kind}_occupancy"].unstack("species").corrwith(observed)
        claim = f"Correlation of the {kind} niche with observed occupancy"
        study.several(claim, papers, ours[list(dubart.SPECIES)])

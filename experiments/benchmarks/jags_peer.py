"""The same posterior from netmeta and from JAGS, and their effective samples per second.

D. magna in island group 2, from 1998 to 2017: the summer surveys, a year apart, under Dubart's
model and priors. JAGS needs Rscript with rjags (Debian: jags and r-cran-rjags).
"""

import shutil
import subprocess
import tempfile
import time
from pathlib import Path

import arviz
import numpy as np
import pandas as pd
import xarray as xr

import netmeta as nm
from experiments.benchmarks.timing import AGREEMENT, Skipped
from experiments.studies import _dubart as dubart

CHAINS = 2
NAMES = {  # in JAGS, and in netmeta
    "colonization": "species.magna.colonization",
    "extinction": "species.magna.extinction",
    **{f"gain[{n}]": f"species.magna.colonization_slopes.pc{n}" for n in (1, 2)},
    **{f"loss[{n}]": f"species.magna.extinction_slopes.pc{n}" for n in (1, 2)},
    "detection": "species.magna.detection",
    "initial": "species.magna.initial",
    "scale": "layers.magna.scale",
}


def subset(data: Path) -> tuple[nm.Model, pd.DataFrame]:
    """The model and its surveys."""
    pools = pd.read_csv(data / dubart.DATA[0]).query("group == 2")
    covariates, flat = {key: pools[key] for key in ("pc1", "pc2")}, {"pc1": 0.0, "pc2": 0.0}
    magna = nm.Species(
        colonization=0.2, extinction=0.2, colonization_slopes=flat, extinction_slopes=flat
    )
    model = nm.Model(
        landscape=nm.Landscape(
            pools["id"], lon=pools["lon"], lat=pools["lat"], covariates=covariates
        ),
        layers={"magna": nm.Kernel(scale=50, normalize=True)},
        species={"magna": magna},
        update="interval",
    )
    surveys = dubart.build_surveys(data).query("year >= 1998 and season == 'summer'")
    return model, surveys[surveys["patch"].isin(pools["id"])]


def run_netmeta(model: nm.Model, surveys: pd.DataFrame, out: Path, quick: bool) -> None:
    """One thread, like JAGS. The time covers the whole call, but not compiling or imports."""
    priors = {key: prior for key, prior in dubart.PRIORS.items() if key != "interactions"}
    settings = {"estimate": list(NAMES.values()), "priors": priors, "chains": CHAINS, "threads": 1}
    nm.fit(model, surveys, effective_samples=10, seed=0, **settings)  # compiles
    began = time.process_time()
    fit = nm.fit(model, surveys, effective_samples=50 if quick else 1000, seed=1, **settings)
    draws = fit.draws.assign(chain=np.arange(len(fit)) // (len(fit) // CHAINS))
    draws.assign(seconds=time.process_time() - began).to_csv(out / "jags-netmeta.csv", index=False)
    # JAGS would need far longer than its few minutes to reach the posterior from a cold start.
    starts = fit.data.isel(history=np.linspace(0, fit.data.sizes["history"] - 1, CHAINS, dtype=int))
    values = starts["history_values"].to_pandas()[list(NAMES.values())]
    values.to_csv(out / "jags-starts.csv", index=False, header=list(NAMES))
    for chain, history in enumerate(starts["histories"].values, start=1):
        np.savetxt(out / f"jags-start-{chain}.txt", history[:, 0].T, fmt="%d")


def run_jags(model: nm.Model, surveys: pd.DataFrame, out: Path, seconds: float) -> None:
    """Only the sampling after the warm-up counts towards the time of JAGS."""
    pools = model.landscape.to_dataframe()
    weights = model.replace(layers={"magna": nm.Kernel(scale=1000)}).layer("magna").weights
    np.savetxt(out / "jags-distances.txt", -1000 * np.log(weights + np.eye(len(pools))))
    pools[["pc1", "pc2"]].to_csv(out / "jags-pools.csv", index=False)
    visits = surveys.dropna(subset="magna")
    columns = {"pool": pools.index.get_indexer(visits["patch"]) + 1, "time": visits["year"] - 1997}
    pd.DataFrame(columns).assign(seen=visits["magna"]).to_csv(out / "jags-visits.csv", index=False)
    script = Path(__file__).with_suffix(".R").absolute()
    subprocess.run(["Rscript", script, str(seconds), str(CHAINS)], cwd=out, check=True)


def describe(path: Path) -> pd.DataFrame:
    """Means of the logs of positive parameters, with Monte Carlo errors, from saved draws."""
    draws = pd.read_csv(path).rename(columns=NAMES)
    values = draws[list(NAMES.values())].copy()
    for key in ("colonization", "extinction", "scale"):
        values[NAMES[key]] = np.log(values[NAMES[key]])
    chains = np.array([part for _, part in values.groupby(draws["chain"])])
    data = xr.Dataset({"value": (("chain", "draw", "parameter"), chains)})
    ess, rhat = arviz.ess(data)["value"].values, arviz.rhat(data)["value"].values
    table = pd.DataFrame({"mean": values.mean(), "sd": values.std(), "rhat": rhat, "ess": ess})
    return table.assign(per_second=ess / draws["seconds"].iloc[0])


def compare(data: Path | None, quick: bool) -> tuple[pd.DataFrame, dict]:
    """Both posteriors, and a line on their speed. JAGS gets 15 minutes."""
    if data is None or not all((data / file).is_file() for file in dubart.DATA):
        raise Skipped("name the folder of field data with --data; see data/README.md")
    if not (shutil.which("Rscript") and shutil.which("jags")):
        raise Skipped("install R, JAGS and rjags")
    model, surveys = subset(data)
    with tempfile.TemporaryDirectory() as folder:
        out = Path(folder)
        run_netmeta(model, surveys, out, quick)
        run_jags(model, surveys, out, 10 if quick else 900)
        sides = {side: describe(out / f"jags-{side}.csv") for side in ("netmeta", "jags")}
    ours, theirs = sides.values()
    error = np.sqrt(sum(side["sd"] ** 2 / side["ess"] for side in sides.values()))
    gap = ((ours["mean"] - theirs["mean"]) / error).abs().max()
    return pd.concat(sides, axis=1), {
        "netmeta": ours["per_second"].min(),
        "JAGS": theirs["per_second"].min(),
        "ratio": ours["per_second"].min() / theirs["per_second"].min(),
        "target": 100,
        "difference": f"{gap:.1f} SE",
        "agree": bool(gap < AGREEMENT),
    }

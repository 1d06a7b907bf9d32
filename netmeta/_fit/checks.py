"""How well a fit describes its surveys, and which of two does better."""

import warnings

import numpy as np
import pandas as pd
from scipy.special import log_expit

from netmeta._checks import number, whole
from netmeta._errors import InputError, place
from netmeta._fit.observations import Observations, environment_by_step
from netmeta._fit.parameters import model_with, parameters_of, starting_in
from netmeta._fit.point import Point
from netmeta._fit.problem import Problem
from netmeta._fit.result import Fit
from netmeta._progress import progress_bar
from netmeta._seeds import derive_seed, stream

QUANTITIES = ("occupancy", "colonization", "extinction")
_MOST_MODELS = 25  # each has its own kernels to work out


def predictive_check(fit: Fit, replicates: int, interval: float) -> pd.DataFrame:
    """Simulate from the inferred first state, and survey the result as the real one was."""
    from netmeta._engine.simulate import simulate

    with place("replicates"):
        replicates = whole(replicates, least=2)
    with place("interval"):
        tail = (1 - number(interval, above=0, most=1)) / 2
    data, ids = fit.data, fit.given.landscape.ids
    year, season = data["year"].values, data["season"].values
    visits, random = (data["hits"] + data["misses"]).values, stream(fit.seed, "check")
    environment = environment_by_step(fit.given, year[:-1], season[:-1])
    frame = starting_in(fit.given, season[0]).replace(environment=environment, changes=())
    count = min(_MOST_MODELS, replicates, data.sizes["history"])
    chosen = np.linspace(0, data.sizes["history"] - 1, count).astype(int)
    simulated = []
    for h, runs in zip(chosen, np.array_split(range(replicates), count), strict=True):
        values, first = data["history_values"].values[h], data["histories"].values[h, 0]
        model = model_with(frame, fit.parameters, values)
        placed = zip(model.species.items(), first, strict=True)
        species = {name: one.replace(initial=ids[there]) for (name, one), there in placed}
        run = simulate(
            model.replace(species=species),
            duration=(len(year) - 1) * model.dt,
            record_every=model.dt,
            replicates=len(runs),
            seed=derive_seed(fit.seed, "check", h),
            history=True,
            progress=False,
        )
        noticed = 1 - (1 - _detection(fit, values)[:, None]) ** visits
        for history in run.history.values:
            found = (history > 0) & (random.random(noticed.shape) < noticed)
            simulated.append(_shares(found, visits > 0))
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", RuntimeWarning)  # a time without surveys
        bands = np.nanquantile(simulated, [0.5, tail, 1 - tail], axis=0)
    columns = np.array([_shares(data["hits"].values > 0, visits > 0), *bands])
    labels = [data["species"].values, QUANTITIES, data["time"].values]
    return pd.DataFrame(
        columns.reshape(4, -1).T,
        pd.MultiIndex.from_product(labels, names=["species", "quantity", "time"]),
        ["observed", "median", "lower", "upper"],
    )


def _detection(fit: Fit, values: np.ndarray) -> np.ndarray:
    detection = fit.data["detection"].to_series().copy()
    for parameter, value in zip(fit.parameters, values, strict=True):
        if parameter.key == "detection":
            detection[parameter.owner] = value
    return detection.to_numpy()


def _shares(found: np.ndarray, visited: np.ndarray) -> np.ndarray:
    """Species × quantities × times. Turnover is since the time before, where both were visited."""
    before, both = np.roll(found, 1, axis=0), visited & np.roll(visited, 1, axis=0)
    both[0] = False
    events = (found, visited), (found, both & ~before), (~found, both & before)
    with np.errstate(invalid="ignore"):
        shares = [(event & among).sum(axis=2) / among.sum(axis=2) for event, among in events]
    return np.transpose(shares, (2, 0, 1))


def compare_fits(fit: Fit, other: Fit) -> pd.DataFrame:
    """A row for each of the two fits."""
    if not isinstance(other, Fit):
        raise InputError(f"a fit can be compared with another Fit, not {type(other).__name__}")
    if fit.method != other.method:
        raise InputError("to be compared, both fits need the same method")
    same = other.data[["hits", "misses"]].reindex_like(fit.data["hits"], fill_value=-1)
    if fit.data["hits"].shape != other.data["hits"].shape or any(
        (same[key].values != fit.data[key].values).any() for key in ("hits", "misses")
    ):
        raise InputError("to be compared, both fits need the same surveys, species and patches")
    fits = fit, other
    table = pd.DataFrame({"parameters": [len(one.parameters) for one in fits]}, ["this", "other"])
    if fit.method == "ml":
        if len({any(p.key == "initial" for p in one.parameters) for one in fits}) > 1:
            raise InputError("to be compared, both fits must estimate 'initial', or neither")
        table["log_likelihood"] = [one.log_likelihood for one in fits]
        table["aic"] = [one.aic for one in fits]
        return table.assign(difference=table["aic"] - table["aic"].min())
    # Surveys of one patch are not independent, so the standard error is over patches.
    by_patch = pd.concat(
        [pd.Series(left_out_scores(one).sum(axis=(0, 1)), one.given.landscape.ids) for one in fits],
        axis=1,
        keys=table.index,
    )
    behind = by_patch.sub(by_patch[by_patch.sum().idxmax()], axis=0)
    spread = behind.std() * np.sqrt(len(behind))
    return table.assign(elpd=by_patch.sum(), difference=behind.sum(), difference_se=spread)


def left_out_scores(fit: Fit) -> np.ndarray:
    """The log chance of each survey after the first, given all others: times × species × patches.

    In each draw the survey's own state is summed out, with its effects on other patches and
    species; the harmonic mean over draws then leaves the survey out (integrated importance
    sampling). Scoring surveys given their own states would reward a model for fitting noise.
    """
    data, model = fit.data, fit.given
    counts = (data[key].values for key in ("hits", "misses", "year", "season"))
    hits, misses, year, season = counts
    seen = Observations(hits, misses, year, season, [], "", pd.DataFrame())
    values = parameters_of(model, data["detection"].to_series().to_dict())
    problem = Problem(model, seen, values, fit.parameters, None)
    total, count = np.full(hits.shape, -np.inf), data.sizes["history"]
    with progress_bar("Comparing") as report, np.errstate(divide="ignore"):
        for h, drawn in enumerate(data["history_values"].values):
            state = problem.arranged(data["histories"].values[h])
            odds = problem.restored(Point(problem, problem.position(drawn), state).log_odds()[1:])
            detection = _detection(fit, drawn)[:, None]
            if_present = log_expit(odds) + np.log(detection**hits * (1 - detection) ** misses)
            if_absent = np.where(hits > 0, -np.inf, log_expit(-odds))
            total = np.logaddexp(total, -np.logaddexp(if_present, if_absent))
            report(h / count)
    return np.where(hits + misses > 0, np.log(count) - total, 0.0)[1:]

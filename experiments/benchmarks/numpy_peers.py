"""The same models as a careful user would write them in NumPy and SciPy."""

import numpy as np
from scipy.integrate import solve_ivp

import netmeta as nm


def multiplex(model: nm.Model, duration: int, burn_in: int, replicates: int) -> np.ndarray:
    """Replicates as columns, in single precision, with a table for the powers."""
    rng, shape = np.random.default_rng(1), (len(model.landscape), replicates)
    first, second = model.species.values()
    hubs, even = (model.layer(str(s.layer)).weights.astype(np.int16) for s in (first, second))
    missed = (1 - np.array(first.colonization, np.float32)) ** np.arange(shape[0], dtype=np.float32)
    start = rng.integers(3, size=shape)
    strong, weak, totals = start == 1, start == 2, np.zeros((2, replicates))
    for step in range(duration):
        draw = rng.random(shape, dtype=np.float32)
        no_strong = missed.take(hubs @ strong.astype(np.int16))
        neither = no_strong * missed.take(even @ weak.astype(np.int16))
        empty, stays = ~(strong | weak), draw >= first.extinction
        strong = (strong & stays) | (empty & (draw >= no_strong))
        weak = (weak & stays) | (empty & (draw >= neither) & (draw < no_strong))
        if step >= burn_in:
            totals += strong.sum(axis=0), weak.sum(axis=0)
    return totals.T / (duration - burn_in) / shape[0]


def seasonal(model: nm.Model, duration: int, replicates: int, columns: int) -> np.ndarray:
    """Dubart's model under the interval rule, with ``columns`` replicates at a time."""
    rng, covariates, names = np.random.default_rng(1), model.landscape.covariates, [*model.species]
    everyone = model.species.values()

    def rates(key: str) -> np.ndarray:
        """season × species × patch × 1"""
        values = [
            np.array(getattr(one, key))[:, None]
            * np.exp(
                sum(np.outer(v, covariates[u]) for u, v in getattr(one, f"{key}_slopes").items())
            )
            for one in everyone
        ]
        return np.stack(values, axis=1)[..., None]

    colonization, extinction = rates("colonization"), rates("extinction")
    weights = [model.layer(str(one.layer)).weights for one in everyone]
    immigration = np.array([one.immigration for one in everyone])[:, None, None]
    # Each set of residents has its factors: kind × season × species × set.
    factors, sets = np.ones((2, 2, len(names), 2 ** len(names))), np.arange(2 ** len(names))
    for rule in model.interactions.values():
        assert isinstance(rule, nm.Multiplier)
        there = sets >> names.index(rule.by) & 1
        for kind, values in enumerate((rule.colonization, rule.extinction)):
            factors[kind, :, names.index(rule.on)] *= np.array(values)[:, None] ** there
    start = np.array([covariates[str(one.initial)] == 1 for one in everyone])
    bits, results = 2 ** np.arange(len(names), dtype=np.uint8)[:, None, None], []
    for _ in range(replicates // columns):
        state, total = np.repeat(start[..., None], columns, axis=2), np.zeros((len(names), columns))
        for step in range(duration):
            season, residents = step % 2, (state * bits).sum(axis=0)
            pressure = np.array([w @ x for w, x in zip(weights, state.astype(float), strict=True)])
            up, down = factors[:, season].take(residents, axis=2)
            up = up * colonization[season] * pressure + immigration
            down = down * extinction[season]
            both = up + down
            state = state ^ (
                rng.random(state.shape) < -np.expm1(-both) * np.where(state, down, up) / both
            )
            total += state.sum(axis=1)
        results.append(total.T)
    return np.concatenate(results) / duration / len(model.landscape)


def food_chain(model: nm.Model, top_down: float) -> np.ndarray:
    """Wang's equations for equal species, by LSODA to t = 20,000: each level's occupancy."""
    basal, levels, area = (
        next(iter(model.species.values())),
        len(model.species),
        model.landscape.area,
    )
    spread = (basal.colonization * model.layer(str(basal.layer)).weights * area).T
    loss = np.array(basal.extinction) * (np.arange(levels)[:, None] * top_down + 1) / area
    predation = np.array(basal.extinction) * (top_down - 1) / area
    padded = np.zeros((levels + 2, len(area)))
    padded[0] = 1

    def slope(time: float, flat: np.ndarray) -> np.ndarray:
        padded[1:-1] = p = flat.reshape(levels, -1)
        return (p @ spread * (padded[:-2] - p) - loss * p - predation * padded[2:]).ravel()

    start = np.repeat(0.5 ** np.arange(1, levels + 1), len(area))
    solution = solve_ivp(slope, (0, 20_000), start, "LSODA", rtol=1e-6, atol=1e-9)
    return solution.y[:, -1].reshape(levels, -1).mean(axis=1)

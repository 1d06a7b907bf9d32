"""A Markov chain on the states of a whole landscape."""

from abc import abstractmethod
from collections.abc import Callable, Iterator
from functools import lru_cache

import numpy as np
from scipy import sparse, special

from netmeta._model.model import Model
from netmeta._theory.ladder.rules import noise_factors
from netmeta._theory.ladder.system import Process

DENSE = 512  # states for which a matrix exponential is cheap
FACTORABLE = 4096
STIFF = 20_000  # events at the fastest rate, beyond which counting them is the slower way


class Chain(Process):
    """A state is a probability for each configuration, or a row of them for each of several starts.

    Attributes:
        counts: configurations × species, the number of patches occupied.
    """

    counts: np.ndarray
    banded = False  # whether a sparse factorization is cheap at any size

    def __init__(self, model: Model) -> None:
        super().__init__(model)
        self.steady = self.steady and not model.regional_noise
        self.noise = noise_factors(model.regional_noise, 121 if self.discrete else 25)
        self.generator = lru_cache(maxsize=64)(self._generator)

    @abstractmethod
    def jumps(self, step: int, noise: float) -> sparse.csr_array:
        """The rates in continuous time, from each row to each column."""

    def change(self, state: np.ndarray, step: int) -> np.ndarray:
        if self.discrete:
            return self.step(state, step % self.period)
        return (self.generator(step % self.period, 1.0) @ state.T).T

    @abstractmethod
    def step(self, state: np.ndarray, step: int) -> np.ndarray:
        """One synchronous step."""

    def survival(self, state: np.ndarray) -> np.ndarray:
        """The chance that each species is present somewhere."""
        return state @ (self.counts > 0)

    def _generator(self, step: int, noise: float) -> sparse.csr_array:
        """The generator, transposed so that it acts on a column of probabilities."""
        jumps = self.jumps(step, noise)
        return sparse.csr_array((jumps - sparse.diags_array(jumps.sum(axis=1))).T)

    def flow(self, state: np.ndarray, step: int, spans: np.ndarray) -> Iterator[np.ndarray]:
        paths = [
            self._flow(self.generator(step % self.period, noise), state.T, spans)
            for noise, _ in self.noise
        ]
        for states in zip(*paths, strict=True):
            parts = [weight * one for one, (_, weight) in zip(states, self.noise, strict=True)]
            yield sum(parts[1:], parts[0]).T

    def _flow(
        self, generator: sparse.csr_array, state: np.ndarray, spans: np.ndarray
    ) -> Iterator[np.ndarray]:
        fastest, size = -generator.diagonal().min(), generator.shape[0]
        stiff = fastest * spans[-1] > STIFF
        if stiff and size > DENSE and (self.banded or size <= FACTORABLE):
            yield from _integrated(generator, state, spans)
            return
        advance = _exponential(generator) if stiff and size <= DENSE else _uniformized(generator)
        for gap in np.diff(spans, prepend=0.0):
            yield (state := advance(state, float(gap)))


def jump_matrix(generator: sparse.csr_array) -> tuple[sparse.csr_array, float]:
    """The chain at the ticks of a Poisson clock faster than any state, and the clock's rate."""
    rate = -1.02 * generator.diagonal().min() or 1.0
    return sparse.csr_array(sparse.eye_array(generator.shape[0]) + generator / rate), rate


def _uniformized(generator: sparse.csr_array) -> Callable[[np.ndarray, float], np.ndarray]:
    """Sums only positive terms, so that the tiny chance of an extinction keeps its digits."""
    matrix, rate = jump_matrix(generator)

    def advance(state: np.ndarray, span: float) -> np.ndarray:
        mean = rate * span
        ticks = np.arange(int(mean + 9 * mean**0.5) + 16)
        weights = np.exp(special.xlogy(ticks, mean) - mean - special.gammaln(ticks + 1))
        total = np.zeros(state.shape)
        for weight in weights / weights.sum():
            total += weight * state
            state = matrix @ state
        return total

    return advance


def _exponential(generator: sparse.csr_array) -> Callable[[np.ndarray, float], np.ndarray]:
    from scipy.linalg import expm

    matrix = lru_cache(maxsize=4)(lambda span: expm(generator.toarray() * span).clip(0))
    return lambda state, span: matrix(float(f"{span:.11g}")) @ state


def _integrated(
    generator: sparse.csr_array, state: np.ndarray, spans: np.ndarray
) -> Iterator[np.ndarray]:
    from scipy.integrate import solve_ivp

    options = {"t_eval": spans, "jac": sparse.csc_matrix(generator), "rtol": 1e-8, "atol": 1e-13}
    solution = solve_ivp(lambda _, y: generator @ y, (0, spans[-1]), state, "BDF", **options)
    if not solution.success:
        raise RuntimeError(f"the master equation could not be integrated: {solution.message}")
    yield from solution.y.T.clip(0)

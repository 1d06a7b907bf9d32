"""Find the equilibrium that a mean field reaches from a given state.

The dynamics are followed until they are slow, which picks the basin. Anderson acceleration then
jumps to a fixed point. It counts only if it lies ahead, is stable, and cannot be invaded by a
species that was lost on the way; otherwise the dynamics are followed for longer.
"""

from typing import NamedTuple

import numpy as np

from netmeta._theory.ladder.kernels.vectors import anderson_step
from netmeta._theory.ladder.system import System

TOLERANCE = 1e-10
PATH_TOLERANCE = 0.01  # of a first-order step, whose extrapolation is far better
SLOW = 0.02  # relative change in one lifetime of a population
RARE = 1e-7
MAX_STEPS = 20_000
LARGEST_JACOBIAN = 1500


class Solution(NamedTuple):
    """A state at the start of a cycle, and the incidence over the cycle or the last stretch."""

    state: np.ndarray
    incidence: np.ndarray
    converged: bool
    residual: float


def solve(system: System, state: np.ndarray) -> Solution:
    """The equilibrium reached from ``state``."""
    path, least = _Path(system, state), 1
    while path.steps < path.budget:
        if not path.follow(least):
            break
        least = max(2 * least, 4)
        candidate, residual = _accelerate(path, min(150 + 10 * least, path.budget))
        if candidate is None:
            continue
        peak = system.incidence(candidate).max(axis=1)
        rare = (peak < RARE) & (peak > 0) & ~system.supplied
        if rare.any():
            invading, candidate = _invaders(path, candidate, rare)
            if invading.any():
                path.skip_to(candidate, invading)
                continue
            candidate = system.rescale(candidate, 1.0 - rare)
        if path.leads_to(candidate) and _stable(path, candidate, 1.0 - rare):
            parts = [weight * system.incidence(at) for at, _, weight in system.phases(candidate)]
            return Solution(candidate, sum(parts[1:], parts[0]), True, residual)
    residual = float(np.abs(path.image(path.state) - path.state).max())
    return Solution(path.state, path.average(), False, residual)


class _Path:
    """The dynamics from the initial state, followed a stretch at a time."""

    def __init__(self, system: System, state: np.ndarray) -> None:
        self.system, self.state, self.before = system, state, state
        peak = system.incidence(state).max(axis=1)
        self.floor = float(peak.min(where=peak > 0, initial=0.05))
        self.span = 0.1 / system.turnover
        self.steps = 0
        cost = system.period * (1 if system.discrete or system.steady else 10)
        self.budget = max(MAX_STEPS // cost // (1 + len(state) // 100_000), 500)
        self.tolerance = TOLERANCE if system.discrete or system.steady else 100 * TOLERANCE

    def image(self, state: np.ndarray) -> np.ndarray:
        """A map whose fixed points are the equilibria: a cycle, or a very long implicit step."""
        system = self.system
        if system.steady:
            return system.relax(state, 0, 1e6 / system.turnover)
        return system.change(state, 0) if system.period == 1 else system.cycle(state)

    def step(self) -> tuple[float, float]:
        """Move on; give the time taken and the relative change per lifetime."""
        system, self.before = self.system, self.state
        self.steps += 1
        if system.steady:
            self.state, taken, span, move = system.stride(
                self.state, 0, self.span, PATH_TOLERANCE, self.floor
            )
            self.span = min(span, 2 / system.turnover)
            return taken, move / min(taken * system.turnover, 1)
        self.state = self.image(self.state)
        move = (np.abs(self.state - self.before) / (self.floor + self.state)).max()
        timed = system.model.update not in ("contact", "incidence")
        return 1.0, move / min(
            system.turnover * system.period * (system.model.dt if timed else 1), 1
        )

    def follow(self, least: int) -> bool:
        """Take at least ``least`` steps, and go on until the change is slow, if it ever is."""
        goal = self.steps + least
        while self.steps < self.budget:
            if self.step()[1] < SLOW and self.steps >= goal:
                return True
        return False

    def skip_to(self, state: np.ndarray, invading: np.ndarray) -> None:
        """Skip the long wait while rare species grow beside residents that are at rest."""
        now = self.system.incidence(self.state).max(axis=1)
        if (now[invading] < 1e-3).all() and np.abs(state - self.state).max() < 0.01:
            peak = self.system.incidence(state).max(axis=1)
            factors = np.divide(1e-3, peak, out=np.ones(len(peak)), where=invading)
            self.state = self.before = self.system.rescale(state, factors)

    def leads_to(self, candidate: np.ndarray) -> bool:
        """Whether the path is heading for ``candidate``, or is as good as there."""
        gap = candidate - self.state
        return bool(np.abs(gap).max() < 0.01 or gap @ (self.state - self.before) > 0)

    def average(self) -> np.ndarray:
        """The mean incidence over a further stretch, for dynamics that do not settle."""
        total, time = np.zeros_like(self.system.incidence(self.state)), 0.0
        for _ in range(self.budget // 10):
            taken, _ = self.step()
            time += taken
            for state, _, weight in self.system.phases(self.state):
                total += taken * weight * self.system.incidence(state)
        return total / time


def _accelerate(path: _Path, most: int) -> tuple[np.ndarray | None, float]:
    """Anderson's method. Both the residual and the move must vanish, as at a threshold."""
    state = path.state.copy()
    depth = 10 if len(state) < 500_000 else 4
    images, residuals = np.zeros((2, depth + 1, len(state)))
    products = np.zeros((depth, depth))
    for count in range(most):
        residual, move = anderson_step(state, path.image(state), images, residuals, products, count)
        if residual < path.tolerance and move < 10 * path.tolerance:
            return images[depth].copy(), residual
    path.steps += most // 3
    return None, residual


def _invaders(path: _Path, state: np.ndarray, rare: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Which ``rare`` species would grow, by power iteration, and a state with their profile."""
    system = path.system
    undecided, growing = rare.copy(), np.zeros(len(rare), dtype=bool)
    residents = system.rescale(state, 1.0 - rare)
    theirs = residents == 0
    probe = state
    for _ in range(100):
        image = path.image(probe)
        before, after = system.incidence(probe), system.incidence(image)
        undecided &= (after > before * (1 + 1e-7)).any(axis=1)
        growing = undecided & (after.sum(axis=1) > before.sum(axis=1) * (1 + 1e-7))
        if not undecided.any() or after[growing].max(initial=0) > 100 * RARE:
            break
        probe = np.where(theirs, (probe + image) / 2, residents)  # halfway, as links may alternate
    return growing, probe if growing.any() else state


def _stable(path: _Path, state: np.ndarray, present: np.ndarray) -> bool:
    """Whether the displacement from which the path approaches dies away, by Arnoldi's method."""
    system = path.system
    direction = system.rescale(path.state, present) - state
    length = np.sqrt(direction @ direction)
    if length < 1e-9:
        return True
    size = 8
    nudge = 1e-7 if path.tolerance == TOLERANCE else 1e-5
    basis, projected = np.empty((size + 1, len(state))), np.zeros((size + 1, size))
    basis[0], centre = direction / length, path.image(state)
    for column in range(size):
        known = basis[: column + 1]
        vector = (path.image(state + nudge * basis[column]) - centre) / nudge
        projected[: column + 1, column] = overlap = known @ vector
        vector -= overlap @ known
        projected[column + 1, column] = length = np.sqrt(vector @ vector)
        if length < 1e-4:
            break
        basis[column + 1] = vector / length
    values = np.linalg.eigvals(projected[: column + 1, : column + 1])
    if not system.steady:
        return bool(np.abs(values).max() < 1 + 1e-5)
    # The long step changes the species' relative speeds, on which only a spiral's fate depends.
    spirals = (np.abs(values.imag) > 1e-3) & (np.abs(values) > 0.9) & (values.real > 0.5)
    if spirals.any() and len(state) <= LARGEST_JACOBIAN:
        return _jacobian_stable(system, state)
    return bool(values.real.max() < 1 + 1e-5 and not (np.abs(values[spirals]) > 1).any())


def _jacobian_stable(system: System, state: np.ndarray) -> bool:
    live = np.flatnonzero(state)
    jacobian = np.empty((len(live), len(live)))
    ones = np.ones(len(system.model.species))
    for column, index in enumerate(live):
        nudge = np.zeros(len(state))
        nudge[index] = 1e-6
        above, below = (system.change(system.rescale(state + d, ones), 0) for d in (nudge, -nudge))
        jacobian[:, column] = (above - below)[live] / 2e-6
    return bool(np.linalg.eigvals(jacobian).real.max() < 1e-6 * system.turnover)

"""Integrate a few well-mixed equations over time, or until they settle."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from netmeta._errors import note

Growth = Callable[[np.ndarray], np.ndarray]
_MOST_STEPS = 20_000
_GONE = 1e-14


class System(NamedTuple):
    """dp/dt = p · growth(p) + immigration · (1 − p).

    It is solved for log p, so that a rare species is neither lost nor revived by rounding.
    """

    growth: Growth
    immigration: np.ndarray

    def trajectory(self, start: np.ndarray, times: np.ndarray) -> np.ndarray:
        """The state at ascending times from 0: time × species."""
        from scipy.integrate import solve_ivp

        logs, expand, slope = self._in_logs(start)
        if not logs.size or times[-1] == 0:
            return np.tile(start, (len(times), 1))
        solved = solve_ivp(
            slope, (0, times[-1]), logs, "LSODA", dense_output=True, rtol=1e-10, atol=1e-10
        )
        states = np.array([expand(state) for state in solved.sol(times).T])
        return np.where(times[:, None] == 0, start, states)

    def settle(self, start: np.ndarray, rates: np.ndarray) -> np.ndarray:
        """Where ``start`` leads. ``rates`` are the species' typical ones, to judge rest by."""
        from scipy.integrate import LSODA

        logs, expand, slope = self._in_logs(start)
        living = (start > 0) | (self.immigration > 0)
        rates = rates[living]
        if not rates.any():
            return start
        solver = LSODA(slope, 0, logs, 1e15 / rates[rates > 0].min(), rtol=1e-9, atol=1e-10)
        visited: list[tuple[float, ...]] = []
        while solver.status == "running" and len(visited) < _MOST_STEPS:
            state, change = expand(solver.y), slope(0, solver.y)
            fading = (state[living] < _GONE) & (change < 0) & (self.immigration[living] == 0)
            if np.all(fading | (np.abs(change) <= 1e-11 * rates)):
                level = np.abs(change) > 0.01 * rates * state[living]  # as 1/t, at a threshold
                lost = fading | (level & (state[living] < 1e-9) & (change < 0))
                state[np.flatnonzero(living)[lost]] = 0.0
                return state
            visited.append((solver.t, *state))
            solver.step()
        note("The well-mixed equations do not settle: their values are a mean over time.")
        late = np.array(visited[len(visited) // 2 :])
        return np.trapezoid(late[:, 1:], late[:, 0], axis=0) / np.ptp(late[:, 0])

    def _in_logs(
        self, start: np.ndarray
    ) -> tuple[np.ndarray, Growth, Callable[[float, np.ndarray], np.ndarray]]:
        living = (start > 0) | (self.immigration > 0)
        arrivals = self.immigration[living]

        def expand(logs: np.ndarray) -> np.ndarray:
            state = np.zeros(len(start))
            state[living] = np.exp(np.minimum(logs, 1.0))
            return state

        def slope(_: float, logs: np.ndarray) -> np.ndarray:
            return self.growth(expand(logs))[living] + arrivals * np.expm1(np.minimum(-logs, 600))

        return np.log(np.where(start > 0, start, 1e-12)[living]), expand, slope

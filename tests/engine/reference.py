"""The model's rules in plain Python, and their master equation, for tiny models.

It reads only a model's public settings, so it shares no logic with the engines.
A state is a tuple with a frozenset of species names for each patch.
"""

import itertools
import math
from collections import defaultdict

import numpy as np
from scipy import sparse
from scipy.linalg import expm

import netmeta as nm


def now(value, step):
    return value[step % len(value)] if isinstance(value, tuple) else value


class Reference:
    def __init__(self, model):
        self.model = model
        self.names = list(model.species)
        self.size = len(model.landscape)
        self.weights = {
            name: sparse.csr_array(model.layer(one.layer).weights).toarray()
            for name, one in model.species.items()
        }
        rules = list(model.interactions.values())
        self.lists = [rule for rule in rules if isinstance(rule, nm.Exclusion)]
        self.meals = [rule for rule in rules if isinstance(rule, nm.Predation)]
        subsets = (
            frozenset(chosen)
            for count in range(len(self.names) + 1)
            for chosen in itertools.combinations(self.names, count)
        )
        allowed = [
            here
            for here in subsets
            if self.starve(here) == here and all(len(here & set(x.species)) < 2 for x in self.lists)
        ]
        self.states = list(itertools.product(allowed, repeat=self.size))
        self.local = {here: position for position, here in enumerate(allowed)}
        self.index = {state: position for position, state in enumerate(self.states)}

    def fed(self, name, here):
        prey = {meal.prey for meal in self.meals if meal.predator == name}
        return not prey or bool(prey & here)

    def starve(self, here):
        left = frozenset(name for name in here if self.fed(name, here))
        return left if left == here else self.starve(left)

    def may_enter(self, name, here):
        for rule in self.lists:
            if name in rule.species:
                blockers = (
                    rule.species[: rule.species.index(name)] if rule.displace else rule.species
                )
                if here & set(blockers):
                    return False
        return self.fed(name, here)

    def admit(self, here, arrivals):
        evicted = {
            other for rule in self.lists if arrivals & set(rule.species) for other in rule.species
        }
        return self.starve((here - evicted) | arrivals)

    def slope_sum(self, slopes, i, step):
        environment, covariates = self.model.environment, self.model.landscape.covariates
        return sum(
            now(slope, step)
            * (now(environment[key], step) if key in environment else covariates[key][i])
            for key, slope in slopes.items()
        )

    def terms(self, state, name, i, step, weather):
        """What each occupied source contributes, the factor g, immigration, and E."""
        one, area, here = self.model.species[name], self.model.landscape.area, state[i]
        b = now(one.colonization, step) * area[i] ** one.z_im
        b *= math.exp(self.slope_sum(one.colonization_slopes, i, step))
        e = now(one.extinction, step) * area[i] ** -one.z_ex * weather
        e *= math.exp(self.slope_sum(one.extinction_slopes, i, step))
        g = crowding = 1.0
        for rule in self.model.interactions.values():
            if isinstance(rule, nm.Competition) and rule.on == name and rule.by in here:
                crowding += now(rule.strength, step) + self.slope_sum(rule.strength_slopes, i, step)
            if isinstance(rule, nm.Multiplier) and rule.on == name and rule.by in here:
                g, e = g * now(rule.colonization, step), e * now(rule.extinction, step)
            if isinstance(rule, nm.Predation) and rule.prey == name and rule.predator in here:
                e *= now(rule.top_down, step)
        sources = [
            b * self.weights[name][i, j] * area[j] ** one.z_em
            for j in range(self.size)
            if name in state[j]
        ]
        return sources, g, now(one.immigration, step), e * max(crowding, 0)

    def chance_of_change(self, state, name, i, step, weather):
        sources, g, m, e = self.terms(state, name, i, step, weather)
        c, model = g * sum(sources) + m, self.model
        if model.update == "contact":
            up, down = 1 - (1 - m) * math.prod(1 - min(1, p) for p in sources) ** g, min(1, e)
        elif model.update == "hazard":
            up, down = 1 - math.exp(-c * model.dt), 1 - math.exp(-e * model.dt)
        elif model.update == "interval":
            h = -math.expm1(-(c + e) * model.dt) / (c + e) if c + e else 0
            up, down = h * c, h * e
        else:
            up, down = c**model.hill / (1 + c**model.hill), min(1, e)
        if name in state[i]:
            return down * (1 - up) ** model.rescue
        return up if self.may_enter(name, state[i]) else 0

    def winners(self, arrivals):
        outcomes = {arrivals: 1.0}
        for rule in self.lists:
            after = defaultdict(float)
            for standing, chance in outcomes.items():
                rivals = [name for name in rule.species if name in standing]
                kept = rivals if rule.ties == "random" else rivals[:1]
                for winner in kept:
                    after[standing - set(rivals) | {winner}] += chance / len(kept)
                if not kept:
                    after[standing] += chance
            outcomes = after
        return outcomes

    def next_patch(self, state, i, step, weather):
        chances = [self.chance_of_change(state, name, i, step, weather) for name in self.names]
        result = np.zeros(len(self.local))
        for flips in itertools.product((False, True), repeat=len(self.names)):
            chance = math.prod(p if f else 1 - p for p, f in zip(chances, flips, strict=True))
            flipped = frozenset(itertools.compress(self.names, flips))
            if chance:
                for arrivals, share in self.winners(flipped - state[i]).items():
                    result[self.local[self.admit(state[i] - flipped, arrivals)]] += chance * share
        return result

    def generator(self, step=0, weather=1.0):
        matrix = np.zeros((len(self.states), len(self.states)))
        for row, state in enumerate(self.states):
            for i, name in itertools.product(range(self.size), self.names):
                sources, g, m, e = self.terms(state, name, i, step, weather)
                if name in state[i]:
                    rate, here = e, self.starve(state[i] - {name})
                elif self.may_enter(name, state[i]):
                    rate, here = g * sum(sources) + m, self.admit(state[i], frozenset([name]))
                else:
                    continue
                matrix[row, self.index[(*state[:i], here, *state[i + 1 :])]] += rate
                matrix[row, row] -= rate
        return matrix

    def transition(self, step=0, weather=1.0):
        if self.model.update == "continuous":
            return expm(self.generator(step, weather) * self.model.dt)
        rows = []
        for state in self.states:
            row = np.ones(1)
            for i in range(self.size):
                row = np.outer(row, self.next_patch(state, i, step, weather)).ravel()
            rows.append(row)
        return np.array(rows)

    def averaged_transition(self, step):
        """Over the regional noise, by a quadrature fine enough for the kink of min(1, E)."""
        sigma = self.model.regional_noise
        if not sigma:
            return self.transition(step)
        z = np.linspace(-5, 5, 81)
        weights = np.exp(-z * z / 2) / np.exp(-z * z / 2).sum()
        factors = np.exp(sigma * z - sigma**2 / 2)
        return sum(w * self.transition(step, f) for w, f in zip(weights, factors, strict=True))

    def start(self):
        """For species that start from lists of ids."""
        state = tuple(
            frozenset(name for name, one in self.model.species.items() if patch in one.initial)
            for patch in self.model.landscape.ids
        )
        return np.eye(len(self.states))[self.index[state]]

    def distribution(self, steps):
        result = self.start()
        for step in range(steps):
            result = result @ self.averaged_transition(step)
        return result

    def presence(self):
        """state × species × patch"""
        return np.array(
            [[[name in here for here in state] for name in self.names] for state in self.states]
        )

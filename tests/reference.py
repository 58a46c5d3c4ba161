"""Made-up random systems, and the textbook computation on them with one dense Leslie matrix.

Nothing here uses multireg. It is slow and plain, so that it can be checked against the formulas.
"""

from functools import cached_property

import numpy as np
import xarray as xr
from scipy.integrate import quad_vec
from scipy.linalg import expm

FLOWS = ("age", "region", "origin")


def random_system(regions, width=5, *, seed=0, sexes=False, last_age=None, harsh=False):
    """A made-up closed system. ``harsh`` rates make the separation factor blend."""
    random = np.random.default_rng(seed)
    ages = np.arange(0, (last_age or (85 if width > 1 else 60)) + 1, width)
    names = [f"r{number:02d}" for number in range(regions)]
    x, shape = ages[:, None] + width / 2, (2, len(ages), regions)
    death = (0.002 + 0.02 * np.exp(-x) + 5e-5 * np.exp(0.09 * x)) * random.uniform(0.5, 1.5, shape)
    death[:, -1] += 0.1
    bell = np.exp(-(((x - 28) / 8) ** 2)) * ((x > 14) & (x < 46))
    fertility = 0.085 * bell * random.uniform(0.6, 1.4, shape) * random.uniform(0.7, 1.3, regions)
    migration = random.uniform(0, 0.06 / regions, (*shape, regions)) * (1 - np.eye(regions))
    if harsh:
        migration *= np.where(random.random((*shape[:2], 1, regions)) < 0.3, 70 / width, 1)
    system = xr.Dataset(
        {
            "population": (("sex", *FLOWS[:2]), random.uniform(100, 10_000, shape)),
            "death_rate": (("sex", *FLOWS[:2]), death),
            "fertility_rate": (("sex", *FLOWS[:2]), fertility),
            "migration_rate": (("sex", *FLOWS), migration),
        },
        {"sex": ["female", "male"], "age": ages, "region": names, "origin": names},
    )
    return system if sexes else system.sel(sex="female", drop=True)


def matrix(rows, regions=None):
    """A labelled (region, origin) matrix."""
    regions = regions or list("ABCDEFGH"[: len(rows)])
    return xr.DataArray(np.array(rows, float), {"region": regions, "origin": regions})


def radius(square):
    return abs(np.linalg.eigvals(square)).max()


def dominant(square):
    """The largest real root, and its right vector with sum 1."""
    roots, vectors = np.linalg.eig(square)
    best = roots.real.argmax()
    return roots[best].real, (vectors[:, best] / vectors[:, best].sum()).real


class Dense:
    """One sex of a system with one age width and every dimension on every rate.

    ``m``, ``a``, ``u``, ``d``, ``p`` and ``f`` are lists by age. ``leslie`` acts on a population
    (age, region) that is raveled.
    """

    def __init__(self, system, method="linear", open_age="constant"):
        system = system.transpose(*FLOWS)
        self.h = h = float(system.age[1])
        self.z, self.n = system.sizes["age"] - 1, system.sizes["region"]
        self.open_age = open_age
        self.f = [np.diag(row) for row in system.fertility_rate.values]
        self.population = system.population.values
        self.midpoints = system.age.values + h / 2
        share = system.get("separation_factor", xr.full_like(system.death_rate, 0.5)).fillna(0.5)
        self.m, self.a, self.u, self.d, self.p = [], [], [], [], []
        eye = np.eye(self.n)
        for x in range(self.z + 1):
            moves = system.migration_rate.values[x] * (1 - eye)
            out = system.death_rate.values[x] + moves.sum(axis=0)
            m = np.diag(out) - moves
            a = np.array(
                [_years_lived(h * s, rate, h) for s, rate in zip(share.values[x], out, strict=True)]
            )
            if method == "linear" or (method == "single_move" and x == self.z):
                u, d = eye - m @ np.diag(a), np.linalg.inv(eye + m @ np.diag(h - a))
                p = u @ d
            else:
                if method == "exponential":
                    p = expm(-h * m)
                    d = quad_vec(lambda t, m=m: expm(-t * m), 0, h, epsrel=1e-13)[0] / h
                else:
                    p = (h * moves + np.diag(1 - h * out / 2)) / (1 + h * out / 2)
                    d = (eye + p) / 2
                u = p @ np.linalg.inv(d)
            for column, value in zip("maudp", (m, a, u, d, p), strict=True):
                getattr(self, column).append(value)

    @cached_property
    def survivors(self):
        survivors = [np.eye(self.n)]
        for p in self.p[:-1]:
            survivors.append(p @ survivors[-1])
        return np.array(survivors)

    @cached_property
    def person_years(self):
        years = self.h * np.array(self.d) @ self.survivors
        years[-1] = np.linalg.inv(self.m[-1]) @ self.survivors[-1]
        return years

    @cached_property
    def survival(self):
        s = [self.d[min(x + 1, self.z)] @ self.u[x] for x in range(self.z + 1)]
        if self.open_age == "classic":
            s[-2:] = np.linalg.inv(self.m[-1]) @ self.u[-2] / self.h, 0 * s[-1]
        return np.array([_not_negative(block) for block in s])

    @cached_property
    def birth(self):
        later = [*self.f[1:], 0 * self.f[0]]
        return self.h / 2 * self.d[0] @ (np.array(self.f) + np.array(later) @ self.survival)

    @cached_property
    def leslie(self):
        return leslie_matrix(self.birth, self.survival)

    @cached_property
    def factor(self):
        return dominant(self.leslie)[0]

    @property
    def r(self):
        return np.log(self.factor) / self.h

    @cached_property
    def left(self):
        return dominant(self.leslie.T)[1].reshape(-1, self.n)

    @cached_property
    def stable(self):
        right = dominant(self.leslie)[1].reshape(-1, self.n)
        return right * (self.left * self.population).sum() / (self.left * right).sum()

    def psi(self, r, moment=0):
        weights = self.midpoints**moment * np.exp(-r * self.midpoints)
        return (weights[:, None, None] * (np.array(self.f) @ self.person_years)).sum(axis=0)

    def project(self, steps):
        path = [self.population.ravel()]
        for _ in range(steps):
            path.append(self.leslie @ path[-1])
        return np.reshape(path, (steps + 1, -1, self.n))


def leslie_matrix(birth, survival):
    """The generalized Leslie matrix of blocks (age, region, origin)."""
    ages, n, _ = birth.shape
    leslie = np.zeros((ages * n, ages * n))
    for x in range(ages):
        to = min(x + 1, ages - 1)
        leslie[:n, x * n : (x + 1) * n] = birth[x]
        leslie[to * n : (to + 1) * n, x * n : (x + 1) * n] += survival[x]
    return leslie


def _years_lived(given, rate, h):
    weight = min(max((given * rate - 0.55) / 0.45, 0), 1)
    if weight == 0:
        return given
    return (1 - weight) * given + weight * (1 / rate - h / np.expm1(h * rate))


def _not_negative(block):
    if block.min() >= 0:
        return block
    positive = np.maximum(block, 0)
    return positive * block.sum(axis=0) / positive.sum(axis=0)

"""Made-up systems of any size, from model schedules."""

from numbers import Integral

import numpy as np
import xarray as xr

from multireg._errors import InputError, show
from multireg._kernels.arrays import Floats
from multireg._system.contract import conform
from multireg._system.limits import MAX_CELLS
from multireg._system.variables import FLOWS, MATRIX, SCHEDULE, SEXES


def synthetic(
    regions: int,
    *,
    age_width: int = 5,
    sexes: bool = False,
    seed: int = 0,
    compact: bool = False,
    pool: bool = False,
) -> xr.Dataset:
    """A made-up system with human age profiles, and migration that falls with distance.

    Parameters
    ----------
    regions
        How many regions, scattered at random over a square.
    age_width
        From 1 to 10 years. Single years end at 100+, and wider groups at about 85+.
    sexes
        Whether to include males. The females are the same either way.
    seed
        The same seed gives the same system.
    compact
        Whether to hold migration as ``out_migration_rate``, ``affinity`` and ``attraction``. Some
        regions then draw the young, and others the old.
    pool
        Whether to make a compact system without ``affinity``, whose size is in proportion to the
        regions.

    Examples
    --------
    >>> import multireg
    >>> dict(multireg.datasets.synthetic(50, age_width=1).sizes)
    {'age': 101, 'region': 50, 'origin': 50}
    >>> list(multireg.datasets.synthetic(50, compact=True))[3:]
    ['out_migration_rate', 'attraction', 'affinity']
    """
    for name, value, lowest, highest in (
        ("regions", regions, 1, np.inf),
        ("age_width", age_width, 1, 10),
        ("seed", seed, 0, np.inf),
    ):
        if not isinstance(value, Integral) or not lowest <= value <= highest:
            span = f"{lowest} or more" if highest == np.inf else f"from {lowest} to {highest}"
            raise InputError(f"{name} must be a whole number, {span}, not {show(value)}.")
    ages = np.arange(0, (100 if age_width == 1 else 85) + 1, age_width)
    cells = len(ages) * regions if pool else regions**2 * (1 if compact else len(ages))
    if cells > MAX_CELLS:
        raise InputError(
            f"The migration rates would have {cells:,} cells; the limit is {MAX_CELLS:,}. Ask for "
            "fewer regions, or pass compact=True or, for the smallest system, pool=True."
        )
    random = np.random.default_rng(seed)
    x = (ages[:, None] + np.arange(age_width) + 0.5)[..., None]  # (group, year within it, region)

    # Siler's mortality, a bell of fertility, and Rogers and Castro's migration schedule.
    frailty = random.lognormal(0, 0.15, regions)
    death = frailty * (0.02 * np.exp(-2.5 * x) + 2e-4 + 1.6e-5 * np.exp(0.1 * x)).mean(axis=1)
    death[-1] *= 1.5
    mean_age, daughters = random.uniform(27, 32, regions), random.lognormal(-0.03, 0.12, regions)
    bell = (np.exp(-(((x - mean_age) / 5.5) ** 2) / 2) * ((x > 15) & (x < 50))).mean(axis=1)
    fertility = daughters * bell / (age_width * bell.sum(axis=0))
    peak = x - random.uniform(19, 23, regions)
    profile = 0.02 * np.exp(-0.1 * x) + 0.07 * np.exp(-0.1 * peak - np.exp(-0.4 * peak)) + 0.005
    leaving = profile.mean(axis=1) * random.lognormal(0, 0.25, regions)
    size = random.lognormal(12, 0.8, regions)
    places = random.random((regions, 2))

    waves = 1 + 0.12 * np.cos(2 * np.pi * x.mean(axis=1) / 28 + random.normal(0, 0.6, regions))
    pyramid = waves * np.exp(-random.uniform(-0.002, 0.012, regions) * x.mean(axis=1))
    names = [f"R{number:0{len(str(regions))}d}" for number in range(1, regions + 1)]

    def people(death: Floats) -> Floats:
        alive = np.exp(-age_width * (death.cumsum(axis=0) - death))
        lived = alive * -np.expm1(-age_width * death) / death
        lived[-1] = alive[-1] / death[-1]
        persons: Floats = np.round(size * pyramid * lived / 75)
        return persons

    schedules = {"population": people(death), "death_rate": death, "fertility_rate": fertility}
    system = xr.Dataset(
        {name: (("age", "region"), values) for name, values in schedules.items()},
        {"age": ages, "region": names},
        {"title": "A made-up system from model schedules"},
    )
    if sexes:
        males = (1.05 * people(1.45 * death), 1.45 * death, 1.05 * fertility)
        for (name, female), male in zip(schedules.items(), males, strict=True):
            system[name] = (
                ("sex", "age", "region"),
                np.stack([female, male.round() if name == "population" else male]),
            )
        system = system.assign_coords(sex=list(SEXES))
    if not pool:
        system = system.assign_coords(origin=names)
    if not (compact or pool):
        rates = leaving[:, None, :] * _destinations(places, size)
        return conform(system.assign(migration_rate=(FLOWS, rates)))

    students, retired = np.exp(-(((x - 20) / 4) ** 2)), 1 / (1 + np.exp((60 - x) / 4))
    appeal = random.normal(0, 0.5, (2, regions))
    attraction = np.exp((appeal[0] * students + appeal[1] * retired).mean(axis=1))
    system["out_migration_rate"] = SCHEDULE, leaving * (regions > 1)
    system["attraction"] = SCHEDULE, attraction * size / size.mean() if pool else attraction
    if not pool:
        system["affinity"] = MATRIX, _destinations(places, size)
    return conform(system)


def _destinations(places: Floats, size: Floats) -> Floats:
    """Each origin's shares of its movers: more to large regions, and fewer with distance."""
    distance = np.hypot(*(places[:, None, axis] - places[:, axis] for axis in (0, 1)))
    pull = size[:, None] ** 0.8 / (distance + 0.5 / np.sqrt(len(size))) ** 1.5
    np.fill_diagonal(pull, 0)
    shares: Floats = pull / np.maximum(pull.sum(axis=0), 1e-300)
    return shares

"""The two forms of migration: from one to the other, and what reshaping does to the compact one."""

import math
from collections.abc import Callable, Hashable, Mapping
from dataclasses import replace

import numpy as np
import xarray as xr

from multireg._building.fitting import compact_factors
from multireg._editing.pooling import Grouping, Variables
from multireg._errors import InputError
from multireg._kernels.arrays import Floats, stack
from multireg._kernels.model.compact import Compact
from multireg._kernels.model.migration import AGE, Migration
from multireg._system.bridge import run_one
from multireg._system.contract import check, conform
from multireg._system.forms import has_migration, is_compact
from multireg._system.limits import MAX_CELLS
from multireg._system.variables import COMPACT, FLOWS, MATRIX, MIGRATION, SCHEDULE, Quantity

_TRACE = 1e-9
"""The persons who stand for an empty cell, so that its movers of later years have destinations."""


def expand_migration(system: xr.Dataset) -> xr.Dataset:
    """The same system with ``migration_rate`` in place of the compact variables.

    The rate from origin j to region i at age x is ``out_migration_rate`` (x, j) times i's share of
    ``affinity`` (i, j) × ``attraction`` (x, i) among the regions other than j.

    Parameters
    ----------
    system
        A system. One that is not compact comes back as it is.

    Returns
    -------
    Dataset
        The system with ``migration_rate`` (age, region, origin), in moves per person-year.

    Raises
    ------
    InputError
        If people leave with nowhere to go, or the rates would have more than 10⁹ cells.

    See Also
    --------
    compact_migration : The other way.

    Examples
    --------
    >>> import multireg
    >>> compact = multireg.datasets.synthetic(4, compact=True)
    >>> multireg.expand_migration(compact).migration_rate.dims
    ('age', 'region', 'origin')
    """
    data = conform(system)
    if not is_compact(data):
        return data
    _check_size(data, {}, "No analysis needs this call: they all take the compact system.")
    rates = _computed(data, lambda migration, _: migration.matrix(), FLOWS)
    origins = {} if "origin" in data.coords else {"origin": data.variables["region"].values}
    dense = data.drop_vars(COMPACT, errors="ignore").assign_coords(origins)
    return conform(dense.assign(migration_rate=rates))


def compact_migration(system: xr.Dataset, *, pool: bool = False) -> xr.Dataset:
    """The compact system that has the same margins of migration, at today's population.

    The margins are the departures and the arrivals of each region by age and sex, and the flows
    between each pair of regions. What is lost is how the ages of the movers differ between pairs,
    beyond what their origin and their destination explain.

    Parameters
    ----------
    system
        A system with a ``population``. Each year, scenario or draw is fitted on its own.
    pool
        Whether to give up the flows between pairs too. The system then has no ``affinity``, and its
        size is in proportion to the regions.

    Returns
    -------
    Dataset
        The system with ``out_migration_rate`` (moves per person-year), ``attraction`` and, unless
        it is a pool, ``affinity``, in place of ``migration_rate``. A system without migration, or
        that has this form already, comes back as it is.

    See Also
    --------
    expand_migration : The other way.

    Examples
    --------
    >>> import multireg
    >>> compact = multireg.compact_migration(multireg.datasets.load("example"))
    >>> compact.affinity.dims
    ('region', 'origin')
    """
    data = conform(system)
    if not has_migration(data) or (is_compact(data) and not (pool and "affinity" in data)):
        return data
    if "population" not in data:
        raise InputError(
            "compact_migration needs 'population', which the system lacks: the margins are counts "
            "of moves. Add one with system.assign(population=...)."
        )
    people = data.variables["population"].clip(min=_TRACE)

    def labelled(moves: xr.Variable) -> xr.DataArray:
        moves = moves.fillna(0)  # an undefined member has no moves to fit, and is blanked below
        labels = {dim: data.variables[dim].values for dim in moves.dims if dim in data.coords}
        origins = {"origin": labels["region"]} if "origin" in moves.dims else {}
        return xr.DataArray(moves, labels | origins)

    out = _computed(data, lambda migration, _: migration.out, SCHEDULE)
    arrivals = _computed(data, lambda migration, x: migration.arrivals(x), SCHEDULE, people)
    flows = None
    if not pool:
        moves = moves_between(data, people)
        flows = labelled(moves.sum("sex") if "sex" in moves.dims else moves)
    factors = compact_factors(labelled(out * people), labelled(arrivals), flows)
    rest = data.drop_vars(MIGRATION, errors="ignore")
    if not any("origin" in x.dims for x in (*rest.values(), *factors.values())):
        rest = rest.drop_dims("origin", errors="ignore")
    elif "origin" not in rest.coords:
        rest = rest.assign_coords(origin=data.variables["region"].values)
    defined = arrivals.notnull().all([dim for dim in ("sex", *SCHEDULE) if dim in arrivals.dims])
    new = {name: factor.variable.where(defined) for name, factor in factors.items()}
    return conform(rest.assign({"out_migration_rate": out} | new))


def moves_between(system: xr.Dataset, people: xr.Variable) -> xr.Variable:
    """The moves (region, origin) of all ages, given the person-years at each."""
    return _computed(system, lambda migration, x: migration.flows(x), MATRIX, people)


def rates_to(system: xr.Dataset, regions: list[int]) -> xr.Variable:
    """Each region's rate of migration to these regions alone."""
    kept = xr.Variable("region", np.isin(np.arange(system.sizes["region"]), regions) * 1.0)
    return _computed(system, lambda migration, x: migration.transposed(x), SCHEDULE, kept)


def merged_regions(system: xr.Dataset, grouping: Grouping, shares: xr.Variable) -> Variables:
    """The rates between groups of regions, in which each origin has its share of the people."""
    groups = np.split(grouping.source, grouping.starts[1:])
    sizes = dict.fromkeys(MATRIX, len(groups))
    _check_size(
        system, sizes, "aggregate gives rates between all pairs of the new regions.", shares
    )

    def merged(migration: Migration, weights: Floats) -> Floats:
        assert isinstance(migration, Compact)
        return migration.between(groups, weights)

    weights = shares.isel(region=np.argsort(grouping.source))
    return {"migration_rate": _computed(system, merged, FLOWS, weights, sizes)}


def pooled_ages(system: xr.Dataset, grouping: Grouping, shares: xr.Variable) -> Variables:
    """Migration in new age groups, in which each piece has its share of the people.

    It stays compact if the ages of each group have the same destinations.
    """
    variables = {name: system.variables[name] for name in COMPACT if name in system}
    out, attraction = variables["out_migration_rate"], variables.get("attraction")
    if attraction is not None and "age" in attraction.dims:
        firsts = attraction.isel(age=grouping.source[grouping.starts])
        same = len(grouping.source) == len(grouping.starts) or (
            attraction.chunks is None
            and firsts.isel(age=grouping.target).equals(grouping.pieces(attraction, "age"))
        )
        if not same:
            return {"migration_rate": _pooled_rates(system, grouping, shares)}
        variables["attraction"] = firsts
    if "age" in out.dims:
        variables["out_migration_rate"] = grouping.mean(out, shares, "age")
    return dict(variables.items())


def _pooled_rates(system: xr.Dataset, grouping: Grouping, shares: xr.Variable) -> xr.Variable:
    sizes = {"age": len(grouping.starts)}
    reason = "Ages with different attraction, once pooled, have no compact form."
    _check_size(system, sizes, reason, shares)
    pieces = np.split(np.arange(len(grouping.source)), grouping.starts[1:])
    sources = grouping.source

    def pooled(migration: Migration, weights: Floats) -> Floats:
        return stack(
            [migration.take(AGE, sources[at]).flows(weights[..., at, :]) for at in pieces], -3
        )

    weights = xr.Variable(["piece" if d == "age" else d for d in shares.dims], shares.data)
    return _computed(system, pooled, FLOWS, weights, sizes)


def _check_size(
    system: xr.Dataset, sizes: Mapping[str, int], reason: str, weights: xr.Variable | None = None
) -> None:
    """Refuse dense rates that are too large, on the system's labels or on new ``sizes``."""
    variables = [system.variables[name] for name in COMPACT if name in system]
    every: dict[Hashable, int] = {}
    for variable in variables if weights is None else [*variables, weights]:
        every |= {dim: max(x) for dim, x in variable.chunksizes.items()} or dict(variable.sizes)
    every |= {
        dim: sizes.get(dim, system.sizes["age" if dim == "age" else "region"]) for dim in FLOWS
    }
    cells = math.prod(every.values())
    if cells > MAX_CELLS:
        raise InputError(
            f"migration_rate would have {cells:,} cells; the limit is {MAX_CELLS:,}. {reason} "
            "Merge the regions into fewer with aggregate, or keep some with select_regions."
        )


def _computed(
    system: xr.Dataset,
    formula: Callable[[Migration, Floats], Floats],
    dims: tuple[str, ...],
    weights: xr.Variable | None = None,
    sizes: Mapping[str, int] | None = None,
) -> xr.Variable:
    """A formula of a conformed system's migration and a schedule of ``weights``.

    The result has ``dims``, in new ``sizes`` if given, and no further dimension that both lack.
    """
    names = COMPACT if is_compact(system) else ("migration_rate",)
    variables = {name: system.variables[name] for name in names if name in system}
    used = {"age", "region", *(dim for x in variables.values() for dim in x.dims)}
    labels = {dim: system.variables[dim] for dim in used if dim in system.coords}
    checked = check(xr.Dataset(variables | {"death_rate": 1.0}, labels))
    if weights is not None:
        own = ("piece" if "piece" in weights.dims else "age", "region")
        checked = replace(
            checked,
            variables=checked.variables | {"weights": weights},
            quantities=checked.quantities | {"weights": Quantity(own, "", "", allows_nan=True)},
            coords=checked.coords
            | {d: system.variables[d] for d in weights.dims if d in system.coords},
            sizes=checked.sizes | dict(weights.sizes),
        )
    return run_one(
        checked,
        lambda block: formula(
            block.migration, block["weights" if "weights" in block else "death_rate"]
        ),
        ("death_rate", *names, "weights"),
        "moves",
        Quantity(dims, "", ""),
        labels={dim: np.arange(size) for dim, size in (sizes or {}).items()},
    ).variable

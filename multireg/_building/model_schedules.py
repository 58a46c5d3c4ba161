"""Rogers and Castro's model schedule of migration by age, and its fit to counts."""

from collections.abc import Iterable
from numbers import Real

import numpy as np
import xarray as xr

from multireg._building.counts import checked_counts, first_place, on_labels_of
from multireg._errors import InputError, UndefinedWarning, listing, show, warn
from multireg._kernels.arrays import Floats
from multireg._kernels.estimation import rogers_castro as model
from multireg._progress import progress
from multireg._system.limits import MAX_AGE

_RATE = {"long_name": "migration rate of the model schedule", "units": "1/year"}
_MEANINGS = {
    "a1": "height of the childhood curve",
    "alpha1": "descent of the childhood curve",
    "a2": "height of the labour force peak",
    "alpha2": "descent of the labour force peak",
    "mu2": "position of the labour force peak",
    "lambda2": "ascent of the labour force peak",
    "c": "constant rate at all ages",
    "a3": "height of the retirement peak",
    "alpha3": "descent of the retirement peak",
    "mu3": "position of the retirement peak",
    "lambda3": "ascent of the retirement peak",
    "a4": "height of the curve of the elderly",
    "lambda4": "ascent of the curve of the elderly",
}


def rogers_castro(
    ages: Iterable[int] | xr.DataArray,
    *,
    a1: float | xr.DataArray = 0.02,
    alpha1: float | xr.DataArray = 0.1,
    a2: float | xr.DataArray = 0.06,
    alpha2: float | xr.DataArray = 0.1,
    mu2: float | xr.DataArray = 20,
    lambda2: float | xr.DataArray = 0.4,
    c: float | xr.DataArray = 0.003,
    a3: float | xr.DataArray | None = None,
    alpha3: float | xr.DataArray | None = None,
    mu3: float | xr.DataArray | None = None,
    lambda3: float | xr.DataArray | None = None,
    a4: float | xr.DataArray | None = None,
    lambda4: float | xr.DataArray | None = None,
) -> xr.DataArray:
    """The model schedule of migration, as the mean rate over each age group.

    At the exact age x, the rate is::

        c + a1 exp(−alpha1 x)
          + a2 exp(−alpha2 (x − mu2) − exp(−lambda2 (x − mu2)))
          + a3 exp(−alpha3 (x − mu3) − exp(−lambda3 (x − mu3)))
          + a4 exp(lambda4 x)

    The defaults are Rogers and Castro's standard, which lacks the last two terms. Any parameter may
    be a DataArray, such as one from `fit_rogers_castro`.

    Parameters
    ----------
    ages
        Each group's first year of age, rising. The last group is taken to be as wide as the one
        before it.
    a1, alpha1
        Children, who move with their parents: the rate at birth, and its fall per year of age.
    a2, alpha2, mu2, lambda2
        The peak of young adults: its height per year, its fall per year of age, its position in
        years, and its rise per year of age.
    c
        The part of the rate that is the same at all ages, per year.
    a3, alpha3, mu3, lambda3
        The same for a peak at retirement. Give all four or none.
    a4, lambda4
        A rise among the elderly. Give both or none.

    Returns
    -------
    xarray.DataArray
        Moves per person-year, by ``age`` and the dimensions of the parameters.

    References
    ----------
    Rogers, A. and Castro, L. J. (1981). *Model Migration Schedules.* IIASA Research Report
    RR-81-30.

    Examples
    --------
    >>> import multireg
    >>> int(multireg.rogers_castro(range(0, 90, 5)).idxmax())
    20
    >>> multireg.rogers_castro([0, 15, 30], a1=0, a2=0, c=0.01).values
    array([0.01, 0.01, 0.01])
    """
    values = (a1, alpha1, a2, alpha2, mu2, lambda2, c, a3, alpha3, mu3, lambda3, a4, lambda4)
    given = {
        name: _parameter(name, value)
        for name, value in zip(_MEANINGS, values, strict=True)
        if value is not None or name in model.STANDARD
    }
    for names in (model.RETIREMENT, model.ELDERLY):
        if (absent := [name for name in names if name not in given]) and len(absent) < len(names):
            raise InputError(f"{listing(names)} describe one term. Give {listing(absent)} too.")
    bounds = _bounds(ages)
    arrays = xr.broadcast(*given.values())
    for name, array in zip(given, arrays, strict=True):
        if array.isnull().any():
            raise InputError(
                f"{name} is lacking{first_place(array.isnull())}, which other parameters have. "
                "Give them all the same labels."
            )
    with np.errstate(over="ignore", invalid="ignore"):
        rate = model.schedule(bounds, dict(zip(given, (x.values for x in arrays), strict=True)))
    dims, coords = (*arrays[0].dims, "age"), {**arrays[0].coords, "age": bounds.astype(np.int64)}
    schedule = xr.DataArray(rate, coords, dims, attrs=dict(_RATE))
    if not np.isfinite(rate).all():
        raise InputError(
            f"The schedule is infinite{first_place(~schedule.notnull() | (schedule == np.inf))}. "
            "The alphas and lambdas are per year of age, and seldom above 1."
        )
    return schedule


def _parameter(name: str, value: object) -> xr.DataArray:
    if not isinstance(value, Real | xr.DataArray) or isinstance(value, bool):
        raise InputError(f"{name} must be a number or a DataArray, not {show(value)}.")
    array = xr.DataArray(value).astype(float).compute().drop_attrs()
    if "age" in array.dims:
        raise InputError(f"{name} varies by age. A parameter holds for the whole schedule.")
    if (wrong := ~((array >= 0) & (array < np.inf))).any():
        raise InputError(
            f"{name} is {array.values[wrong.values][0]:g}{first_place(wrong)}. It must be a finite "
            "number, zero or more."
        )
    return array


def _bounds(ages: object) -> Floats:
    listed = ages.values.tolist() if isinstance(ages, xr.DataArray) else ages
    labels = list(listed) if isinstance(listed, Iterable) else []
    whole = all(isinstance(age, Real) and float(age) in range(MAX_AGE + 1) for age in labels)
    if not labels or not whole or (np.diff(np.array(labels, float)) <= 0).any():
        raise InputError(
            f"The ages must be the groups' first years, as rising whole numbers from 0 to "
            f"{MAX_AGE} such as range(0, 90, 5), not {listing(labels) or show(listed)}."
        )
    return np.array(labels, float)


def fit_rogers_castro(
    events: xr.DataArray, exposure: xr.DataArray, *, retirement: bool = False, elderly: bool = False
) -> xr.Dataset:
    """Fit the model schedule of `rogers_castro` to counts of moves, by Poisson likelihood.

    Each region, sex or other member is fitted on its own, and needs no starting values. No term is
    negative, the top of the young adults' peak lies between the ages 10 and 50, and that at
    retirement between 45 and 90. Cells without exposure are left out. Chunked input is loaded.

    Where the counts are thin, or a term is not needed, very different parameters give nearly the
    same curve. ``rate`` is then much surer than they are.

    Parameters
    ----------
    events
        Moves by ``age``, which is each group's first year, and any other dimensions.
    exposure
        The person-years lived by those who could have moved, on the same labels.
    retirement
        Whether to add a peak at retirement: ``a3``, ``alpha3``, ``mu3`` and ``lambda3``.
    elderly
        Whether to add a rise among the elderly: ``a4`` and ``lambda4``.

    Returns
    -------
    xarray.Dataset
        The parameters, under the names that `rogers_castro` takes; the fitted ``rate`` by age, in
        moves per person-year; and the Poisson ``deviance``. A member without moves has a rate of
        zero, and NaN for the parameters of shape, with an `UndefinedWarning`.

    References
    ----------
    Rogers, A. and Castro, L. J. (1981). *Model Migration Schedules.* IIASA Research Report
    RR-81-30.

    Examples
    --------
    >>> import multireg, xarray as xr
    >>> rate = multireg.rogers_castro(range(0, 90, 5), mu2=23)
    >>> exposure = xr.full_like(rate, 10_000)
    >>> fit = multireg.fit_rogers_castro(rate * exposure, exposure)
    >>> round(fit.mu2.item(), 3), round(fit.deviance.item(), 3)
    (23.0, 0.0)
    """
    for name, option in {"retirement": retirement, "elderly": elderly}.items():
        if not isinstance(option, bool | np.bool_):
            raise InputError(f"{name} must be True or False, not {show(option)}.")
    names = [*model.STANDARD, *model.RETIREMENT * int(retirement), *model.ELDERLY * int(elderly)]
    events, exposure = _counts(events, exposure, len(names))
    ages, members = events["age"].values.astype(float), events.sum("age")
    fitter = model.Fitter(ages, retirement, elderly)
    is_height = [not name.startswith(("alpha", "mu", "lambda")) for name in names]
    found = np.broadcast_to(np.where(is_height, 0.0, np.nan), (*members.shape, len(names))).copy()
    rate, unsettled = np.zeros(events.shape), np.zeros(members.shape, bool)
    for at in progress([tuple(at) for at in np.argwhere(members.values > 0)], "Fitting schedules"):
        parameters, converged = fitter.fit(events.values[at], exposure.values[at])
        found[at], unsettled[at] = [parameters[name] for name in names], not converged
        rate[at] = model.schedule(ages, parameters)
    if unsettled.any():
        raise InputError(
            f"The fit does not converge{first_place(members.copy(data=unsettled))}. Fit fewer "
            "terms, pool years or regions, or use smooth_rates."
        )
    empty = members == 0
    if {"region", "origin"} <= set(members.dims):
        empty &= members["region"] != members["origin"]
    if empty.any():
        warn(f"There are no moves{first_place(empty)}, so no shape is fitted.", UndefinedWarning)

    residuals, _ = model.deviance_residuals(events.values, rate * exposure.values)
    fit = xr.Dataset(coords=events.coords)
    for k, name in enumerate(names):
        units = "year" if name.startswith("mu") else "1/year"
        fit[name] = members.dims, found[..., k], {"long_name": _MEANINGS[name], "units": units}
    fit["rate"] = events.dims, rate, dict(_RATE)
    deviance = np.where(members > 0, (residuals**2).sum(axis=-1), 0.0)
    fit["deviance"] = members.dims, deviance, {"long_name": "Poisson deviance", "units": "1"}
    return fit


def _counts(events: object, exposure: object, unknowns: int) -> tuple[xr.DataArray, xr.DataArray]:
    """The two tables in one shape, with age last."""
    moves = checked_counts("events", events)
    if "age" not in moves.indexes:
        raise InputError(f"The events have no ages, only {listing(moves.dims) or 'one number'}.")
    lived = on_labels_of(moves, "exposure", checked_counts("exposure", exposure))
    moves = moves.transpose(..., "age").astype(float)
    lived = moves.copy(data=lived.variable.set_dims(moves.sizes).values.astype(float))
    if (nobody := (moves > 0) & (lived == 0)).any():
        raise InputError(
            f"There are events where the exposure is 0{first_place(nobody)}. Correct one of them, "
            "or pool those ages with others."
        )
    if (few := ((lived > 0).sum("age") < unknowns) & moves.any("age")).any():
        raise InputError(
            f"There are fewer age groups with exposure{first_place(few)} than the {unknowns} "
            "parameters. Give finer groups, or fit fewer terms."
        )
    return moves, lived

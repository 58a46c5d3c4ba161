"""The analytic solution (Liaw): the roots of the growth model, and the projection split by them."""

from numbers import Integral

import numpy as np
import xarray as xr

from multireg._analysis.shared import GROWTH, growing
from multireg._analysis.stability import unstable
from multireg._errors import InputError, InputWarning, show
from multireg._kernels.arrays import Floats, Mask, ratio
from multireg._kernels.model.half_steps import Method, OpenAge
from multireg._kernels.model.leslie import BlockModel
from multireg._kernels.spectrum import components
from multireg._kernels.spectrum.eigenspaces import KINDS, Numbers
from multireg._system.block import Block
from multireg._system.bridge import run
from multireg._system.checked import System
from multireg._system.limits import MAX_STATES, check_states
from multireg._system.variables import Quantity

_MOST_LEADING = 1000
"""The most components of a system whose whole spectrum is refused."""

_EACH, _CELLS = ("component",), ("component", "age", "region")
_SPECTRUM = {
    "kind": Quantity(_EACH, "kind of component", "1"),
    "real_part": Quantity(_EACH, "real part of the root", "1"),
    "imaginary_part": Quantity(_EACH, "imaginary part of the root", "1"),
    "modulus": Quantity(_EACH, "modulus of the root", "1"),
    "period": Quantity(_EACH, "period", "years"),
    "half_life": Quantity(_EACH, "half-life, or minus the doubling time", "years"),
    "annual_change": Quantity(_EACH, "annual rate of change", "1/year"),
    "relative_damping": Quantity(_EACH, "annual damping against the dominant component", "1/year"),
    "level": Quantity(_EACH, "level of the component", "persons"),
    "amplitude": Quantity(_CELLS, "amplitude at the start", "persons"),
    "phase": Quantity(_CELLS, "phase at the start", "degrees"),
    "left_real": Quantity(_CELLS, "real part of the left eigenvector", "1"),
    "left_imaginary": Quantity(_CELLS, "imaginary part of the left eigenvector", "1"),
}
_OF_POPULATION = ("level", "amplitude", "phase")
_PARTS = (*KINDS[:3], "remainder")
_DECOMPOSED = Quantity(("kind", "time", "age", "region"), "part of the projection", "persons")


def spectrum(
    system: xr.Dataset,
    n: int | None = None,
    *,
    method: Method = "linear",
    open_age: OpenAge = "constant",
) -> xr.Dataset:
    """The components of the females' closed projection, from the most durable to the least.

    There is one for each non-zero root of the generalized Leslie matrix up to the end of
    childbearing, or for each conjugate pair. After t steps it adds
    amplitude × modulusᵗ × cos(tθ + phase) to a cell, where θ is the root's angle (Liaw, eq. 2.11).

    Parameters
    ----------
    system
        Rates or growth blocks. Without ``population`` there is no ``level``, ``amplitude`` or
        ``phase``.
    n
        How many components. By default all, which is refused above 10,000 states (ages × regions).
    method, open_age
        As in `life_table` and `project`.

    Returns
    -------
    Dataset
        By ``component``, numbered from 1: ``kind`` (``dominant``, ``spatial``, ``major_cyclical``
        or ``minor_cyclical``); the root's ``real_part``, ``imaginary_part`` and ``modulus``, per
        step; ``period`` (``inf`` for a positive root) and ``half_life`` (negative: a doubling time)
        in years; ``annual_change``, ``relative_damping`` and ``level``. By component, age and
        region: ``amplitude`` in persons, ``phase`` in degrees, ``left_real``, ``left_imaginary``.

        A real right vector has absolute sum 1 and a complex one length 1. The left vector times it
        is 1, and times the population is ``level``, which is real and not negative. The first copy
        of a repeated root carries its whole amplitude. Where a root's vectors cannot be told from
        another's they are NaN, with a warning. A batch is padded with NaN, ``kind`` with ``""``,
        to its longest member; a lazy one to the most components that there could be.

    References
    ----------
    Liaw, K.-L. (1981). *Multiregional Population Projection: An Analytic Approach*. IIASA Working
    Paper WP-81-81, equations 2.3-2.10.

    Examples
    --------
    >>> import multireg
    >>> sweden = multireg.spectrum(multireg.datasets.load("sweden1974"), n=2)
    >>> sweden.kind.values.tolist(), sweden.period.values.round(1).tolist()
    (['dominant', 'major_cyclical'], [inf, 32.7])
    """
    checked = growing(system, method, open_age, blocks=True).females()
    count = _count(checked, n)
    loaded = "population" in checked
    results = {name: x for name, x in _SPECTRUM.items() if loaded or name not in _OF_POPULATION}

    def compute(block: Block) -> dict[str, Floats]:
        model, undefined = _model(block, method, open_age)
        women = block["population"] if loaded else np.ones(())
        women = np.broadcast_to(women, (*block.batch, model.ages, block.regions))
        found = components.spectrum(model, women, count)
        block.warn(
            np.isnan(found.kinds[..., 0]) & ~np.isnan(model.growth_rate),
            "The leading roots are repeated, or so close that the iteration cannot part them, as "
            "in many like regions with little or one-way migration. The result is NaN. Merge such "
            "regions with aggregate.",
        )
        unfound = np.isnan(found.level) & ~np.isnan(found.kinds)
        unfound[..., 0] &= ~undefined
        block.warn(
            np.asarray(unfound.any(axis=-1)),
            "Some roots are repeated or nearly so, and their vectors cannot be told apart. That "
            "comes from like regions joined by one-way migration, or from tiny roots beside zero "
            "ones. Rounding may have moved those roots far, and their level, amplitude, phase and "
            "left vector are NaN. decompose does not need them.",
        )
        pairs = np.where(found.roots.imag == 0, 1, 2)
        values = {
            "level": found.level,
            "amplitude": (pairs * found.level)[..., None, None] * abs(found.right),
            "phase": np.angle(found.right + 0j, deg=True),  # adding 0j keeps −180° out
            "left_real": found.left.real,
            "left_imaginary": found.left.imag,
        }
        if loaded:
            whole = n is None or n > count or np.isnan(found.kinds[..., -1])
            known = ~(unfound.any(axis=-1) | undefined | np.isnan(found.kinds[..., 0]))
            _check_sum(block, women, values["amplitude"], values["phase"], whole & known)
        for value in values.values():
            value[np.broadcast_to(undefined, block.batch), 0] = np.nan
        return values | _of_roots(found.roots, model.width) | {"kind": found.kinds}

    labels = {"component": np.arange(1, count + 1)}
    result = run(checked, compute, (*GROWTH, "population"), results, labels=labels)
    result["component"].attrs["long_name"] = "component, by falling modulus"
    codes = result["kind"].variable
    if codes.chunks is None:
        longest = int(codes.notnull().sum("component").max())
        result = result.isel(component=slice(max(longest, 1)))
        codes = result["kind"].variable
    text = (
        _named(codes.data) if codes.chunks is None else codes.data.map_blocks(_named, dtype="U14")
    )
    return result.assign(kind=codes.copy(data=text))


def _check_sum(
    block: Block,
    women: Floats,
    amplitude: Floats,
    phase: Floats,
    whole: Mask,
) -> None:
    """Warn where all the components together miss the population that they split.

    The zero roots may hold a part, above all past some region's last births. So a miss counts
    only where the amplitudes are large enough for rounding to explain it.
    """
    total = np.nansum(amplitude * np.cos(np.radians(phase)), axis=-3)
    allowed = 1e-3 * np.maximum(women, women.mean(axis=(-2, -1), keepdims=True))
    if "death_rate" in block:
        births = block["fertility_rate"]
    else:
        births = block.growth_blocks("constant")[0].sum(axis=-2)
    to_come = np.flip(np.flip(births > 0, -2).cumsum(-2), -2) > 0
    cancelling = ratio(np.nansum(amplitude, axis=-3), allowed)
    counts = to_come.all(axis=-1, keepdims=True) & (cancelling > 1e7)
    counts = counts | to_come.any(axis=-1, keepdims=True) & (cancelling > 1e12)
    missed = ((abs(total - women) > allowed) & counts).any(axis=(-2, -1))
    block.warn(
        missed & whole,
        "The components do not add up to the population. Fertility that trails off to tiny rates "
        "makes tiny roots, whose huge amplitudes cancel and lose their digits. Set such rates to "
        "zero. The leading components and decompose are not affected.",
        category=InputWarning,
    )


def _count(system: System, n: object) -> int:
    """The length of ``component``, as far as it is known before any root is."""
    ages, regions = system.sizes["age"], system.states.count
    if n is None:
        check_states(
            ages * regions,
            "The whole spectrum",
            "Ask for the leading components with n=, or merge regions with aggregate.",
        )
        n = ages * regions
    elif isinstance(n, bool) or not isinstance(n, Integral) or n < 1:
        raise InputError(f"n is the number of components, 1 or more, not {show(n)}.")
    elif ages * regions > MAX_STATES and int(n) > _MOST_LEADING:
        raise InputError(
            f"Above {MAX_STATES:,} states (ages × regions), n= can be at most {_MOST_LEADING:,}, "
            f"not {int(n):,}. Ask for fewer, or merge regions with aggregate."
        )
    names = ("birth", "fertility_rate", "cohort_fertility_rate")
    births = next(system.variables[name] for name in names if name in system)
    if births.chunks is None and "age" in births.dims:
        bearing = births.any([dim for dim in births.dims if dim != "age"]).values
        ages = int(np.flatnonzero(bearing).max(initial=0)) + 1
    return min(int(n), ages * regions)


def _model(block: Block, method: Method, open_age: OpenAge) -> tuple[BlockModel, Mask]:
    """The growth blocks, and the members that have no dominant component, with a warning."""
    source = block.model(method, open_age, all_ages=True)
    model = BlockModel(source.width, *source.blocks())
    return model, unstable(block, model, model.outlives)


def _of_roots(roots: Numbers, width: float) -> dict[str, Floats]:
    modulus = abs(roots)
    decay = -np.log(modulus)
    return {
        "real_part": roots.real,
        "imaginary_part": roots.imag,
        "modulus": modulus,
        "period": ratio(2 * np.pi * width, np.angle(roots), np.inf),
        # A modulus that is 1 but for rounding neither halves nor doubles.
        "half_life": ratio(width * np.log(2), decay * (abs(decay) > 1e-13), np.inf),
        "annual_change": np.expm1(-decay / width),
        "relative_damping": abs(np.expm1((decay[..., :1] - decay) / width)),
    }


def _named(codes: Floats) -> Numbers:
    return np.take([*KINDS, ""], np.nan_to_num(codes, nan=len(KINDS)).astype(int))


def decompose(
    system: xr.Dataset, years: int, *, method: Method = "linear", open_age: OpenAge = "constant"
) -> xr.Dataset:
    """Split the females' closed projection into intrinsic growth, redistribution and waves.

    The ``dominant`` part is the stable equivalent population, growing at r. The ``spatial`` and
    ``major_cyclical`` parts are the sums of those components of `spectrum`. Past childbearing they
    start at zero and fill as their cohorts age. The ``remainder`` is the projection less the three.

    Parameters
    ----------
    system
        Rates or growth blocks, with ``population``.
    years
        How far to go: a multiple of the age width.
    method, open_age
        As in `life_table` and `project`.

    Returns
    -------
    Dataset
        ``population`` (kind, time, age, region), whose sum over ``kind`` is the closed projection.
        It is NaN, with a warning, where there is no stable population.

    References
    ----------
    Liaw, K.-L. (1981). *Multiregional Population Projection: An Analytic Approach*. IIASA Working
    Paper WP-81-81, equations 2.3 and 2.4, and Table 5.5.

    Examples
    --------
    >>> import multireg
    >>> parts = multireg.decompose(multireg.datasets.load("sweden1974"), years=15).population
    >>> round(parts.sel(kind="dominant", time=1974).sum().item(), -3)
    4879000.0
    """
    checked = growing(system, method, open_age, blocks=True).females()
    checked.need("population")
    times = checked.timeline(years)

    def compute(block: Block) -> dict[str, Floats]:
        model, undefined = _model(block, method, open_age)
        women = np.broadcast_to(block["population"], (*block.batch, model.ages, block.regions))
        parts = components.decomposition(model, women, len(times) - 1, ~undefined)
        block.warn(
            np.isnan(parts[..., -1, 0, 0, 0]) & ~undefined,
            "The spatial or major cyclical roots could not be split from the others, so that part "
            "and the remainder are NaN. It happens where regions mix almost fully in a step, and "
            "in very large systems with wide age groups or births in the open group. Merge regions "
            "with aggregate.",
        )
        return {"population": parts}

    labels = {"kind": np.array(_PARTS), "time": times}
    result = run(
        checked, compute, (*GROWTH, "population"), {"population": _DECOMPOSED}, labels=labels
    )
    result["kind"].attrs["long_name"] = "kind of component"
    return result

"""The one bridge from a labelled system to the kernels, and back to a labelled result."""

import itertools
import math
from collections.abc import Callable, Hashable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike

from multireg._errors import InputError, listing, warn
from multireg._kernels.arrays import Floats, blank
from multireg._kernels.model.sweeps import Unsettled
from multireg._progress import progress
from multireg._system.block import Block
from multireg._system.checked import System
from multireg._system.chunks import Relay, ticket
from multireg._system.forms import lacks_matrices
from multireg._system.layout import Layout, Note
from multireg._system.limits import check_cells
from multireg._system.undefined import stand_ins
from multireg._system.variables import FLOWS, MOVEMENT, STATUSES, Quantity

Compute = Callable[[Block], Mapping[str, Floats]]

_BLOCK_CELLS = 2**20
"""A batch of distinct life tables is worked in blocks of about this many matrix entries."""

_WITH_MATRICES = (*MOVEMENT, "survival", "survival_ratio", "migration_probability")

_YEARS = {"units": "years"}
_NEW_DIMENSIONS = {
    "time": {"long_name": "year"},
    "period": {"long_name": "first year of the step"},
    "lag": {"long_name": "time since the mother's birth"} | _YEARS,
    "origin_age": {"long_name": "age at the start of the step"} | _YEARS,
}


def run(
    system: System,
    compute: Compute,
    reads: Iterable[str],
    results: Mapping[str, Quantity],
    *,
    whole: tuple[str, ...] = (),
    labels: Mapping[str, ArrayLike] | None = None,
    on_vectors: bool = False,
) -> xr.Dataset:
    """Call ``compute`` on blocks of the batch, at once or lazily, and label what it returns.

    Parameters
    ----------
    compute
        Gives an array for each result: the batch axes, which may have length 1, and then the
        result's dimensions. It may go to another process, so it must not refer to the system.
    reads
        The variables that it uses. Those that the system lacks are left out.
    results
        A ``sex`` among their dimensions is dropped if the system has none. With statuses, the
        regions of ``compute`` are the states, and its results are unfolded here.
    whole
        ``time`` or ``sex``, if ``compute`` works across them instead of broadcasting them.
    labels
        The labels of the results' new dimensions, or of those that differ from the system's.
    on_vectors
        Whether ``compute`` needs no matrices for one large system. If the system holds none
        either, it then gets the members of the batch one by one.
    """
    new = {
        dim: xr.IndexVariable(dim, x, _NEW_DIMENSIONS.get(dim)) for dim, x in (labels or {}).items()
    }
    states = system.states
    seen = {*FLOWS, *whole, *(dim for x in system.quantities.values() for dim in x.dims)}
    seen.update(STATUSES if states.folded else ())
    batch = tuple(dim for dim in system.sizes if dim not in seen)
    if taken := [dim for dim in batch if dim in new or dim in results]:
        raise InputError(f"The result needs the name {listing(taken)}. Rename that dimension.")
    sizes = {"sex": 1} | system.sizes | {dim: coord.size for dim, coord in new.items()}
    names = [name for name in reads if name in system]
    job = _Job(
        compute,
        names,
        [name for name in names if not system.quantities[name].allows_nan],
        {name: states.shape(result, sizes) for name, result in results.items()},
        Layout(batch, whole, system.sizes, system.labels, system.pools_infants, system.quantities),
        on_vectors and lacks_matrices(system),
    )
    arrays = [
        _arranged(system.variables[name], (*batch, *whole, *states.axes(system.quantities[name])))
        for name in names
    ]
    positions = np.ix_(*(np.arange(sizes[dim]) for dim in batch))
    lazy = any(system.variables[name].chunks is not None for name in names)
    outputs = _lazily(job, positions, arrays) if lazy else job(*positions, *arrays)

    variables = {}
    for (name, result), data in zip(results.items(), outputs, strict=True):
        variable = states.unfold(data, batch, result, sizes)
        one_sex = "sex" in result.dims and "sex" not in system.sizes
        variables[name] = variable.isel(sex=0) if one_sex else variable
    dims = {dim for variable in variables.values() for dim in variable.dims}
    replaced = {*new, *results, *(["base_year"] if {"time", "period"} & set(new) else [])}
    coords: dict[Hashable, xr.Variable] = {
        name: coord
        for name, coord in system.coords.items()
        if name not in replaced and dims.issuperset(coord.dims) and replaced.isdisjoint(coord.dims)
    }
    return xr.Dataset(variables, coords | {dim: new[dim] for dim in new if dim in dims})


def run_one(
    system: System,
    compute: Callable[[Block], Floats],
    reads: Iterable[str],
    name: str,
    result: Quantity,
    *,
    labels: Mapping[str, ArrayLike] | None = None,
    on_vectors: bool = False,
) -> xr.DataArray:
    """`run` for an analysis with a single result."""
    results = run(
        system,
        lambda block: {name: compute(block)},
        reads,
        {name: result},
        labels=labels,
        on_vectors=on_vectors,
    )
    return results[name]


def _arranged(variable: xr.Variable, dims: Sequence[Hashable]) -> Any:
    """The variable's array with an axis for each dimension, of length 1 where it has none."""
    data = variable.data.transpose([variable.dims.index(d) for d in dims if d in variable.dims])
    if isinstance(data, np.ndarray):
        data.flags.writeable = False  # on this view alone: no kernel or result may alter an input
    return data[(..., *(slice(None) if dim in variable.dims else None for dim in dims))]


@dataclass(frozen=True)
class _Job:
    """Computes the results of one chunk, or of a whole batch that is in memory."""

    compute: Compute
    names: list[str]
    without_gaps: list[str]
    shapes: dict[str, tuple[int, ...]]
    layout: Layout
    singly: bool

    def __call__(self, *inputs: Any) -> tuple[Floats, ...]:
        """Take the positions along each batch dimension, then an array for each name."""
        axes = len(self.layout.batch)
        positions = [position.ravel() for position in inputs[:axes]]
        arrays = dict(zip(self.names, inputs[axes:], strict=True))
        batch = tuple(len(position) for position in positions)
        self.check_size(batch)

        notes: dict[str, Note] = {}
        parts = self._parts(arrays, batch)
        outputs: dict[str, Floats] = {}
        for part in progress(parts, "batch"):
            own = {name: array[_within(part, array)] for name, array in arrays.items()}
            places = [position[span] for position, span in zip(positions, part, strict=True)]
            computed = self._computed(own, places, notes)
            for name, shape in self.shapes.items():
                if len(parts) == 1:
                    outputs[name] = _filled(computed[name], batch + shape)
                else:
                    if name not in outputs:
                        outputs[name] = np.empty(batch + shape)
                    outputs[name][part] = computed[name]
        for key, note in notes.items():
            warn(note.text, note.category, key=key)
        return tuple(outputs.values())

    def _computed(
        self, arrays: dict[str, Floats], places: list[Any], notes: dict[str, Note]
    ) -> Mapping[str, Floats]:
        """The results of one block. A member that comes in undefined goes out as NaN."""
        arrays, gaps = stand_ins(arrays, self.without_gaps, len(places), len(self.layout.whole))
        block = Block(arrays, self.layout, places, notes)
        for name, members in gaps.items():
            block.warn(
                members,
                f"{name} is NaN throughout, and so is the result. An earlier step left it "
                "undefined, or its label did not match.",
            )
            block.undefined = block.undefined | members
        try:
            computed = self.compute(block)
        except Unsettled as error:
            block.unsettled(error)
        if not gaps:
            return computed
        batch = block.undefined.shape
        return {
            name: blank(computed[name] * np.ones(batch + (1,) * len(shape)), block.undefined)
            for name, shape in self.shapes.items()
        }

    def check_size(self, batch: Sequence[int]) -> None:
        check_cells(math.prod(batch) * sum(map(math.prod, self.shapes.values())), "The result")

    def _parts(self, arrays: dict[str, Floats], batch: tuple[int, ...]) -> list[tuple[slice, ...]]:
        """Cut the batch along the axes where the life table varies, and along no others."""
        moving = [x.shape for name, x in arrays.items() if name in _WITH_MATRICES]
        cells = self.layout.sizes.get("age", 1) * self.layout.states.count**2
        if self.singly:
            moving = [x.shape for name, x in arrays.items() if name != "population"]
            cells = _BLOCK_CELLS
        varies = [any(shape[axis] > 1 for shape in moving) for axis in range(len(batch))]
        cells *= math.prod(itertools.compress(batch, varies))
        spans = []
        for length, cut in zip(batch, varies, strict=True):
            step = length
            if cut and cells > _BLOCK_CELLS:
                cells //= length
                step = max(_BLOCK_CELLS // cells, 1)
                cells *= step
            spans.append([slice(start, start + step) for start in range(0, length, step)])
        return list(itertools.product(*spans))


def _within(part: tuple[slice, ...], array: Floats) -> tuple[Any, ...]:
    return (*(s if n > 1 else slice(None) for s, n in zip(part, array.shape, strict=False)), ...)


def _filled(values: Floats, shape: tuple[int, ...]) -> Floats:
    """The values at full shape. A large array that only repeats itself stays a read-only view."""
    values = np.asarray(values, dtype=float)
    if values.shape == shape and values.flags.writeable:
        return values
    view = np.broadcast_to(values, shape)
    return view.copy() if view.size <= 10**7 else view


def _lazily(job: _Job, positions: Sequence[Any], arrays: list[Any]) -> Sequence[Any]:
    """The job as a dask graph with a task for each chunk of the batch."""
    import dask.array as da
    from dask.array.core import unify_chunks

    axes = len(positions)
    pairs = []
    for number, array in enumerate([*positions, *arrays]):
        array = (
            da.from_array(array, chunks=-1, name=False) if isinstance(array, np.ndarray) else array
        )
        if any(count > 1 for count in array.numblocks[axes:]):
            array = array.rechunk(("auto",) * axes + (-1,) * (array.ndim - axes))
        own = [f"in{number}_{axis}" for axis in range(array.ndim - axes)]
        pairs += [array, (*range(axes), *own)]
    chunks, inputs = unify_chunks(*pairs, warn=False)
    job.check_size([max(chunks[axis]) for axis in range(axes)])

    outputs = [
        {f"out{number}_{axis}": size for axis, size in enumerate(shape)}
        for number, shape in enumerate(job.shapes.values())
    ]
    signature = "->".join(
        ",".join(f"({','.join(dims)})" for dims in side)
        for side in ([*(index[axes:] for index in pairs[1::2]), ()], outputs)
    )
    single = len(outputs) == 1
    results = da.apply_gufunc(
        Relay((lambda *blocks: job(*blocks)[0]) if single else job),
        signature,
        *inputs,
        ticket(),
        output_dtypes=float if single else [float] * len(outputs),
        output_sizes={dim: size for dims in outputs for dim, size in dims.items()},
        allow_rechunk=True,
    )
    return [results] if single else list(results)

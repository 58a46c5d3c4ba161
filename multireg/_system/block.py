"""A block of the batch as plain arrays, with just enough labels to name a cell in a message."""

from collections.abc import Hashable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace
from functools import cached_property
from itertools import compress
from typing import Literal, NoReturn

import numpy as np
from numpy.typing import NDArray

from multireg._errors import InputError, InputWarning, UndefinedWarning, listing
from multireg._kernels.arrays import Floats, Mask
from multireg._kernels.model.cohorts import Cohorts
from multireg._kernels.model.leslie import BlockModel, Leslie, RateModel
from multireg._kernels.model.migration import Migration, infants_pooled
from multireg._kernels.model.perron import spectral_radius
from multireg._kernels.model.rates import Rates, age_widths, immortal, infant_weights, of_sex
from multireg._kernels.model.statuses import Children
from multireg._kernels.model.sweeps import Unsettled
from multireg._system.forms import between_states
from multireg._system.labels import name_cell
from multireg._system.layout import Layout, Note
from multireg._system.strains import warn_of_clipping, warn_of_long_lives, warn_of_many_moves
from multireg._system.variables import SCHEDULE, VARIABLES, Quantity

OTHER = "other "
"""What leads the names of a second system's variables, where two are compared."""

Horizon = Literal["life", "childbearing", "steps"]
"""How far an analysis follows people. Over some steps alone, they need never die."""


class Block:
    """What the computing half of an analysis works on. ``block[name]`` is a variable's array."""

    def __init__(
        self,
        arrays: dict[str, Floats],
        layout: Layout,
        positions: Sequence[NDArray[np.intp]],
        notes: dict[str, Note],
    ) -> None:
        self._layout, self._positions, self._notes = layout, positions, notes
        self._given, self.states = arrays, layout.states
        self._arrays = {x: self.states.fold(arrays[x], layout.quantities[x]) for x in arrays}
        self.regions = self.states.count
        """The length of the kernels' regional axes: with statuses, the number of states."""
        self._leading = len(layout.batch) + len(layout.whole)
        self.undefined: Mask = np.zeros((1,) * len(positions), bool)
        """The members that hold stand-ins for NaN, of which nothing more is said."""
        self._doubted: set[str] = set()
        self._ages = layout.sizes.get("age", 0) + layout.pools_infants
        self._infants: Floats | None = None
        """The share of age 0 in the pooled ages 0-4, for migration."""
        if "death_rate" in arrays:
            self._complete_rates()
        for name, array in self._arrays.items():
            if name in VARIABLES and VARIABLES[name].folds:
                self._arrays[name] = self._repeated(name, array)
        if layout.pools_infants:
            self._pool_infants()

    def __getitem__(self, name: str) -> Floats:
        return self._arrays[name]

    def get(self, name: str) -> Floats | None:
        return self._arrays.get(name)

    def __contains__(self, name: str) -> bool:
        return name in self._arrays

    @property
    def batch(self) -> tuple[int, ...]:
        """The shape that the batch axes of the arrays broadcast to."""
        axes = len(self._positions)
        return np.broadcast_shapes(*(array.shape[:axes] for array in self._arrays.values()))

    @property
    def sexes(self) -> int:
        """The length of the sex axis, where the analysis asked for one."""
        return self._layout.sizes.get("sex", 1)

    @cached_property
    def widths(self) -> Floats:
        return age_widths(self._layout.labels["age"])

    @cached_property
    def migration(self) -> Migration:
        """The system's migration, in the form that it has, with any changes of status."""
        migration = between_states(self._arrays, self._leading, self._ages, self.states)
        if self._infants is not None:
            migration = infants_pooled(migration, self._infants)
        self.refuse(
            migration.stranded,
            SCHEDULE,
            "out_migration_rate is {value} at {place}, but those who leave have nowhere to go: "
            "attraction times affinity is 0 for every other region. Give them a destination, or "
            "set that rate to 0.",
            migration.moves.out if migration.stranded.any() else None,
        )
        return migration

    @cached_property
    def children(self) -> Children:
        if "child_share" not in self:
            return Children()
        return Children(self["child_share"] * np.ones((self.states.statuses,) * 2 + (1,)))

    @cached_property
    def cohorts(self) -> Cohorts:
        """The assumptions of a cohort system."""
        zero = np.zeros((1,) * self._leading + (self._ages, 1))
        by_cohort = "cohort_fertility_rate" in self
        return Cohorts(
            float(self.widths[0]),
            self["survival_ratio"],
            self._arrays.get("migration_timing", zero + 0.5),
            self.migration,
            self._arrays.get("emigration_probability", zero),
            self._arrays.get("immigrants", zero),
            self["cohort_fertility_rate" if by_cohort else "fertility_rate"],
            by_cohort,
            self.children,
        )

    def like(self, name: str, slopes: Floats, result: Quantity) -> Floats:
        """The derivatives by ``block[name]``, summed to the ``result`` that `System.like` gave."""
        return self.states.like_input(slopes, self._layout.quantities[name], result.dims)

    @contextmanager
    def toward_other(self, share: float) -> Iterator["Block"]:
        """The block at this share of the straight line to the `OTHER` system. It warns once."""
        arrays = {
            name: (1 - share) * x + share * self._given[OTHER + name]
            if OTHER + name in self._given
            else x
            for name, x in self._given.items()
            if not name.startswith(OTHER)
        }
        notes: dict[str, Note] = {}
        block = Block(arrays, self._layout, self._positions, notes)
        block.undefined = self.undefined
        yield block
        self._notes.update(notes | self._notes)

    def change(self, name: str, result: Quantity) -> Floats:
        """The `OTHER` system's variable less this one's, over the batch and its own dimensions."""
        change = self._given[OTHER + name] - self._given[name]
        axes = (*self._layout.whole, *self.states.axes(self._layout.quantities[name]))
        return change[(..., *(slice(None) if dim in result.dims else 0 for dim in axes))]

    def _complete_rates(self) -> None:
        ones = (1,) * self["death_rate"].ndim
        separation = self._arrays.get("separation_factor", np.full(ones, 0.5))
        self._arrays["separation_factor"] = np.where(np.isnan(separation), 0.5, separation)

    def _repeated(self, name: str, array: Floats) -> Floats:
        """A view that repeats a rate along the ages or regions that it lacks."""
        own = (self._ages, self.regions, self.regions)[: len(VARIABLES[name].dims)]
        if array.shape[-len(own) :] == own:
            return array
        return np.broadcast_to(array, array.shape[: -len(own)] + own)

    def _pool_infants(self) -> None:
        if "death_rate" in self:
            share, separation = infant_weights(self["death_rate"], self["separation_factor"])
            self._infants = share
        for name, array in self._arrays.items():
            if name not in VARIABLES or not VARIABLES[name].folds:
                continue
            axis = -len(VARIABLES[name].dims)
            ages = np.moveaxis(array, axis, 0)
            if VARIABLES[name].count or name == "fertility_rate":  # which must be zero there
                first = ages[0] + ages[1]
            elif name == "separation_factor":
                first = separation
            else:
                first = share * ages[0] + (1 - share) * ages[1]
            pooled = np.empty((len(ages) - 1, *first.shape))
            pooled[0], pooled[1:] = first, ages[2:]
            self._arrays[name] = np.moveaxis(pooled, 0, axis)

    def rates(self, method: str = "linear", horizon: Horizon = "life") -> Rates:
        """The rates of death and migration, once it is known that ``method`` can use them."""
        death, separation = self["death_rate"], self["separation_factor"]
        rates = Rates(self.widths, death, self.migration, separation, self.children)
        endless = immortal(rates)
        (self.doubt if horizon == "steps" else self.refuse)(
            endless,
            ("region",),
            f"death_rate is 0 in the open age group, age={self._layout.labels['age'][-1]}, at "
            "{place}, and no move leads from there to a region with deaths: nobody would ever die. "
            "Give it a death rate, or start the open group earlier with regroup_ages.",
        )
        if horizon != "childbearing" and not endless.any():
            warn_of_long_lives(self, rates)
        if method == "single_move":
            load = (rates.h * rates.total)[..., :-1, :]
            self.refuse(
                (load > 2) | ((load == 2) & (rates.death[..., :-1, :] == 0)),
                SCHEDULE,
                "method='single_move' needs the age width times the rate of death and "
                "out-migration to be below 2, but it is {value} at {place}. "
                "Use method='linear' or 'exponential'.",
                load,
            )
        warn_of_many_moves(self, rates, method, self._arrays.get("emigration_rate"))
        return rates

    def fertility(self) -> Floats:
        """The fertility rates, once it is known that the growth model can use them."""
        fertility = self["fertility_rate"]
        if fertility[..., 0, :].any() or fertility[..., -1, :].any():
            wrong = fertility > 0
            wrong[..., 1:-1, :] = False
            self.refuse(
                wrong,
                SCHEDULE,
                "fertility_rate is {value} at {place}, but must be 0 in the first and in the open "
                "age group. Use narrower groups or a later open group, or set it to 0.",
                fertility,
            )
        return fertility

    def rate_model(
        self,
        method: str,
        open_age: str = "constant",
        *,
        all_ages: bool = False,
        vectors_only: bool = False,
        sex: int = 0,
    ) -> RateModel:
        """The growth model of the rates: of the females, unless ``sex`` is 1."""
        rates = self.rates(method, "life" if all_ages else "childbearing")
        fertility = self.fertility()
        warn_of_clipping(self, rates, method)
        if "sex" in self._layout.whole:
            rates, fertility = rates.sex(sex), of_sex(fertility, sex)
        return RateModel(
            rates, fertility, method, open_age, all_ages=all_ages, vectors_only=vectors_only
        )

    def growth_blocks(self, open_age: str, horizon: Horizon = "life") -> tuple[Floats, Floats]:
        """The given B and S, or the female cohorts', once it is known that the old die out."""
        birth, survival = (
            (self["birth"], self["survival"]) if "survival" in self else self._cohort_blocks()
        )
        kept = survival[..., -1, :, :]
        if (kept.sum(axis=-2) >= 1).any():
            radius = spectral_radius(kept)
            self.refuse(
                radius > 1 + 1e-9,
                (),
                "survival makes the open age group grow by itself, at {place}. "
                "Its last age is what that group keeps of itself, so it must be below 1.",
            )
            (self.doubt if horizon == "steps" else self.refuse)(
                radius >= 1,
                (),
                "survival keeps the whole of the open age group for ever, at {place}. "
                "Its last age is what that group keeps of itself, so it must be below 1.",
            )
        if open_age == "classic":
            self.refuse(
                kept.sum(axis=(-2, -1)) > 0,
                (),
                "open_age='classic' cannot be applied to growth blocks whose open group keeps some "
                "of itself, at {place}. Choose it when the blocks are made.",
            )
        return birth, survival

    def _cohort_blocks(self) -> tuple[Floats, Floats]:
        self.refuse(
            self.cohorts.staying < -1e-12,
            SCHEDULE,
            "More of the cohort at {place} die, move or change status than there are, so it has no "
            "growth block. project caps such a cohort. Lower its probabilities of leaving.",
        )
        if "sex" not in self._layout.whole:
            return self.cohorts.birth_blocks(self.cohorts), self.cohorts.survival_blocks()
        women = self.cohorts.sex(0)
        blocks = women.birth_blocks(women), women.survival_blocks()
        return blocks[0][..., None, :, :, :], blocks[1][..., None, :, :, :]

    def model(
        self,
        method: str,
        open_age: str = "constant",
        *,
        all_ages: bool = False,
        vectors_only: bool = False,
    ) -> Leslie:
        """The growth model of the females, from rates, growth blocks or cohorts."""
        if "death_rate" in self:
            return self.rate_model(method, open_age, all_ages=all_ages, vectors_only=vectors_only)
        birth, survival = self.growth_blocks(open_age)
        if "sex" in self._layout.whole:
            birth, survival = birth[..., 0, :, :, :], survival[..., 0, :, :, :]
        return BlockModel(float(self.widths[0]), birth, survival)

    def refuse(
        self, wrong: Mask, dims: Sequence[str], message: str, values: Floats | None = None
    ) -> None:
        """Raise an InputError if any cell is wrong.

        ``wrong`` has the leading axes of the block and then ``dims``. The first such cell fills
        ``{place}`` in the message, and its entry in ``values`` fills ``{value}``.
        """
        if note := self._first(wrong, dims, message, values):
            raise InputError(note.text)

    def unsettled(self, error: Unsettled) -> NoReturn:
        """Raise an InputError for an iteration that has not converged."""
        leading = self._leading
        shape = (1,) * leading + (len(self.widths), self.regions)
        cell = np.array((0,) * leading + (error.age, error.region))
        raise InputError(
            f"The iteration for those who move does not converge at "
            f"{self._name((*self._layout.whole, *SCHEDULE), list(cell), shape)}: people there move "
            "thousands of times for each one who dies or leaves the age group. Check that the "
            "rates are per person-year, or use expand_migration, which needs no iteration."
        ) from None

    def doubt(
        self, wrong: Mask, dims: Sequence[str], message: str, values: Floats | None = None
    ) -> None:
        """As `refuse`, but give an InputWarning. The place leads a message without ``{place}``."""
        if message not in self._doubted and (note := self._first(wrong, dims, message, values)):
            self._doubted.add(message)
            self._notes.setdefault(message, replace(note, count=0)).count += note.count

    def _first(
        self, wrong: Mask, dims: Sequence[str], message: str, values: Floats | None
    ) -> Note | None:
        """The message filled in for the first wrong cell of a member that is defined."""
        if self.undefined.any():
            inner = (1,) * (len(self._layout.whole) + len(dims))
            wrong = wrong & ~self.undefined.reshape(self.undefined.shape + inner)
        if not wrong.any():
            return None
        cell = np.unravel_index(np.argmax(wrong), wrong.shape)
        place = self._name((*self._layout.whole, *dims), cell, wrong.shape)
        if values is not None:
            message = message.replace("{value}", f"{np.broadcast_to(values, wrong.shape)[cell]:g}")
        return Note(message, InputWarning, place, int(wrong.sum()))

    def warn(
        self,
        members: Mask,
        message: str,
        *,
        regions: Mask | None = None,
        category: type[Warning] = UndefinedWarning,
    ) -> None:
        """Warn of these members of the batch. ``{regions}`` lists the first one's ``regions``."""
        members, key = members & ~self.undefined, message
        if not members.any():
            return
        shape = tuple(len(positions) for positions in self._positions)
        members = np.broadcast_to(members, shape)
        first = np.unravel_index(np.argmax(members), shape)
        if regions is not None:
            marked = np.broadcast_to(regions, (*shape, self.regions))[first]
            names = compress(self.states.names(self._layout.labels), marked)
            message = message.replace("{regions}", listing(names))
        place = self._name((), first, (2,) * len(shape))
        self._notes.setdefault(key, Note(message, category, place, 0)).count += int(members.sum())

    def _name(self, dims: Sequence[str], cell: Sequence[np.intp], shape: Sequence[int]) -> str:
        """Name a cell, leaving out the dimensions along which the array is merely repeated."""
        named: list[Hashable] = []
        position: list[int] = []
        for axis, dim in enumerate((*self._layout.batch, *dims)):
            in_batch = axis < len(self._positions)
            length = len(self._positions[axis]) if in_batch else self._layout.sizes.get(dim, 0)
            if dim == "region" and self.states.folded and "status" not in dims and shape[axis] > 1:
                named += ["region", "status"]
                position += divmod(int(cell[axis]), self.states.regions)[::-1]
            elif shape[axis] > 1 or length == 1:
                named.append(dim)
                position.append(int(self._positions[axis][cell[axis]] if in_batch else cell[axis]))
        return name_cell(named, position, self._layout.labels)

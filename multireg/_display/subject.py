"""What a report is about, and why an analysis may not exist for it."""

from dataclasses import dataclass
from typing import TypedDict

import xarray as xr

from multireg._display.selection import Data
from multireg._errors import InputError
from multireg._kernels.model.half_steps import Method, OpenAge
from multireg._system.cohorts import is_cohorts
from multireg._system.forms import has_migration


class _Model(TypedDict):
    method: Method
    open_age: OpenAge


@dataclass(frozen=True)
class Subject:
    """One checked member of a source, with the options of its analyses.

    Attributes
    ----------
    present, changing
        The source in one year, and with all its years for the projection.
    """

    present: Data
    changing: Data
    years: int
    start: int | None
    method: Method
    open_age: OpenAge

    @property
    def model(self) -> _Model:
        """The options of an analysis that steps through time."""
        return {"method": self.method, "open_age": self.open_age}

    @property
    def regions(self) -> int:
        return self.present.sizes["region"]

    @property
    def states(self) -> int:
        """The rows of a table by region: with statuses, one for each of every region."""
        return self.regions * self.present.sizes.get("origin_status", 1)

    def has(self, name: str) -> bool:
        return isinstance(self.present, xr.Dataset) and name in self.present

    def system(self, *needs: str) -> xr.Dataset:
        """The system or growth blocks, if there are these: rates, births and so on."""
        system = self.present
        if isinstance(system, xr.DataArray):
            raise InputError("The source is a net reproduction matrix, without ages or persons.")
        blocks = "survival" in system
        females = "sex" not in system.coords or "female" in system["sex"].values
        fertility = "fertility_rate" in system or "cohort_fertility_rate" in system
        lacks = {
            "accounts": [(blocks, "The source is growth blocks, which hold no rates.")],
            "rates": [
                (blocks, "The source is growth blocks, which hold no rates."),
                (is_cohorts(system), "The source is a cohort system, which holds no rates."),
            ],
            "births": [
                (not blocks and not fertility, "The source has no fertility."),
                (not females, "The source has no females."),
            ],
            "population": [("population" not in system, "The source has no population.")],
            "moves": [
                (self.regions == 1, "The source has one region."),
                (not has_migration(system), "The source has no migration."),
            ],
        }
        for lacking, reason in (lack for need in needs for lack in lacks[need]):
            if lacking:
                raise InputError(reason)
        return system

    def reproducing(self) -> Data:
        """What R(0) can be had from: the bare matrix, or a system of rates."""
        bare = isinstance(self.present, xr.DataArray)
        return self.present if bare else self.system("rates", "births")

"""What the blocks of one analysis share: the meaning of their axes, and their warnings."""

from collections.abc import Hashable
from dataclasses import dataclass

from multireg._system.labels import Labels
from multireg._system.states import States
from multireg._system.variables import Quantity


@dataclass(frozen=True)
class Layout:
    """What the axes of a block's arrays mean.

    Every array has an axis for each of ``batch``, then one for each of ``whole``, then its own
    dimensions. An axis of ``batch`` or ``whole`` has length 1 where the variable lacks it.
    """

    batch: tuple[Hashable, ...]
    whole: tuple[str, ...]
    sizes: dict[Hashable, int]
    labels: Labels
    pools_infants: bool
    quantities: dict[str, Quantity]

    @property
    def states(self) -> States:
        return States.of(self.sizes)


@dataclass
class Note:
    """A warning, with the first member of the batch that it is about and how many there are."""

    message: str
    category: type[Warning]
    place: str
    count: int

    @property
    def text(self) -> str:
        """The message with its place: where it says ``{place}``, or else in front."""
        others = f"and {self.count - 1:,} more" if self.count > 1 else ""
        if "{place}" in self.message:
            place = f"{self.place} ({others})" if others else self.place
            message = self.message if place else self.message.replace(", at {place}", "")
            return message.replace("{place}", place)
        place = f"{self.place} {others}".rstrip()
        return f"At {place}: {self.message}" if self.place else self.message

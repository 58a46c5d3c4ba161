"""The variables of compact migration as tables, as a system that was saved holds them."""

from collections.abc import Collection

from multireg._building.ages import rates_on
from multireg._building.inputs import Inputs
from multireg._building.matching import Arrays, Tables
from multireg._building.options import MARGINS
from multireg._errors import InputError, listing, warn
from multireg._system.forms import is_compact
from multireg._system.variables import COMPACT, MATRIX

_OTHER_FORMS = ("migrants", "migration_rate", "transitions", "migration_probability", *MARGINS)


def sorted_compact(tables: Tables, beside: Collection[str]) -> Tables:
    """A source's tables without the compact variables, unless they are its migration.

    The heading "out-migration rate" may also stand over rates by origin and destination, so it is
    read as ``migration_rate``. Its keys tell the two apart.
    """
    tables = dict(tables)
    by_pair = "migration_rate" not in tables or set(MATRIX) <= set(tables["migration_rate"].dims)
    if not by_pair and tables.keys() & COMPACT[1:] and COMPACT[0] not in tables:
        tables[COMPACT[0]] = tables.pop("migration_rate")
    found = [name for name in COMPACT if name in tables]
    if is_compact(found) and (added := [name for name in _OTHER_FORMS if name in beside]):
        raise InputError(
            f"The source has compact migration, and {added[0]} is another form. Leave that out, or "
            "open the system and call expand_migration."
        )
    others = [name for name in _OTHER_FORMS if name in tables or name in beside]
    if not found or (is_compact(found) and not others):
        return tables
    reason = "compact migration needs out_migration_rate with attraction, affinity or both"
    warn(f"{listing(found)} is left out, since {f'there is {others[0]}' if others else reason}.")
    return {name: table for name, table in tables.items() if name not in found}


def check_all_regions(tables: Collection[str], regions: object) -> None:
    """The out-migration rates count the moves to every region, so none can be left out here."""
    if regions is not None and is_compact(tables):
        raise InputError(
            "regions= cannot cut compact migration: those who moved to the other regions would be "
            "sent to the ones that are left. Open the whole system, and call select_regions."
        )


def compact_rates(inputs: Inputs) -> Arrays:
    """The compact variables on the system's ages."""
    names = [name for name in COMPACT if name in inputs.tables]
    return {name: rates_on(inputs.tables[name], name, inputs.ages) for name in names}

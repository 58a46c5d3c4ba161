"""The multiregional life table."""

import numpy as np

from multireg._kernels.arrays import Floats, age_last, column_sums, ratio
from multireg._kernels.model.half_steps import half_steps
from multireg._kernels.model.rates import Rates


def life_table(rates: Rates, method: str) -> dict[str, Floats]:
    """Every column of the life table. Nothing here needs l⁻¹ or L⁻¹."""
    steps = half_steps(rates, method, ends_open=True)
    open_years = rates.open_years()
    survivors, person_years = steps.cohort(rates.widths, open_years)

    p = np.array(steps.p)
    p[-1] = 0
    by_residence = np.empty_like(p)
    by_residence[-1] = open_years
    for x in reversed(range(len(p) - 1)):
        by_residence[x] = rates.widths[x] * steps.d[x] + by_residence[x + 1] @ p[x]

    years_left = np.flip(np.flip(person_years, -3).cumsum(-3), -3)
    return {
        "death_probability": np.maximum(1 - column_sums(age_last(p)), 0),
        "transition_probability": age_last(p),
        "survivors": survivors,
        "person_years": person_years,
        "life_expectancy": ratio(years_left, column_sums(survivors)[..., None, :], np.nan),
        "life_expectancy_by_residence": age_last(by_residence),
    }


def migraproduction(rates: Rates, method: str) -> Floats:
    """Σ diag(out-migration rate) L(x)."""
    steps = half_steps(rates, method, ends_open=True)
    person_years = steps.cohort(rates.widths, rates.open_years())[1]
    moves: Floats = np.einsum("...xi,...xij->...ij", rates.migration.moves.out, person_years)
    return moves


def discounted_life_expectancy(rates: Rates, method: str, r: Floats) -> Floats:
    """e⁽ʳ⁾(0) = Σ exp(−r (x + h/2)) L(x)."""
    steps = half_steps(rates, method, ends_open=True)
    person_years = steps.cohort(rates.widths, rates.open_years())[1]
    midpoints = rates.widths.cumsum() - rates.widths / 2
    total: Floats = np.einsum("...x,...xij->...ij", np.exp(-r[..., None] * midpoints), person_years)
    return total

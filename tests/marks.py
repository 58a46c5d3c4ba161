"""Marks that several test modules share."""

import pytest

extreme_rates = pytest.mark.filterwarnings(
    "ignore:.*(is too fast for|were set to 0|would live more than|hardly anyone):UserWarning"
)
"""For tests of the arithmetic on rates that no population has, of which a user is warned."""

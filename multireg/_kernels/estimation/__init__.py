"""Rates and counts estimated from incomplete or thin data."""

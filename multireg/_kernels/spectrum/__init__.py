"""The roots and components of the growth model."""

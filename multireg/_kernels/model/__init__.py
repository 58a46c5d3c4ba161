"""The life table, the growth model and the projection."""

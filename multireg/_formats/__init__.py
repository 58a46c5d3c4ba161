"""Bytes in, a grid of cells or a table out; and results out to files."""

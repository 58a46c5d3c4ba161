"""A grid of cells in, a table out. All guessing is here."""

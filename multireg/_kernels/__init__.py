"""Array code: NumPy and SciPy only, batched over leading axes, with no labels."""

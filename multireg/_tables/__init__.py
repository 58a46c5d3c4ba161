"""Files, DataFrames and DataArrays in, a system out; and results out to files."""

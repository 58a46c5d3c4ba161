"""A system in, a system out: targets, new rates, merging and splitting."""

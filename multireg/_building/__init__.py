"""Tables in, a system out: matching their labels, and rates from counts."""

"""A module per topic. Each function checks its input, calls a kernel and labels the result."""

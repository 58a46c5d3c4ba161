"""The data contract, reshaping, and the bridge from labels to the kernels."""

"""Ready systems: published ones, a made-up example, and made-up systems of any size."""

from multireg.datasets._catalogue import available, load
from multireg.datasets._synthetic import synthetic

__all__ = ["available", "load", "synthetic"]

"""Ready systems: published ones, a made-up example, and made-up systems of any size."""

from multireg.datasets._catalogue import available, folder, load
from multireg.datasets._synthetic import synthetic

__all__ = ["available", "folder", "load", "synthetic"]

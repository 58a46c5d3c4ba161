"""The command, run in this process and in an empty folder."""

from typing import NamedTuple

import numpy as np
import pytest
import xarray as xr

import multireg
from multireg._cli import main


class Outcome(NamedTuple):
    status: int
    out: str
    err: str

    def row(self, caption, label):
        """The numbers in one row of the table under a caption."""
        (table,) = [part for part in self.out.split("\n\n") if part.startswith(caption)]
        (line,) = [x.strip() for x in table.splitlines()[1:] if x.startswith(f"  {label}  ")]
        return [float(x.replace(",", "").rstrip("%")) for x in line[len(label) :].split()]


@pytest.fixture
def run(capsys, monkeypatch, tmp_path):
    monkeypatch.chdir(tmp_path)

    def run(*args):
        try:
            status = main([str(arg) for arg in args])
        except SystemExit as stop:
            status = stop.code
        return Outcome(status, *capsys.readouterr())

    return run


@pytest.fixture
def succeed(run):
    def succeed(*args):
        outcome = run(*args)
        assert (outcome.status, outcome.err) == (0, "")
        return outcome

    return succeed


@pytest.fixture
def fail(run, tmp_path):
    """Run a command that must fail and leave every file as it was. Give its message."""

    def files():
        return {path: path.read_bytes() for path in tmp_path.rglob("*") if path.is_file()}

    def fail(*args):
        before = files()
        status, out, err = run(*args)
        assert (status, out) == (1, "")
        assert err.startswith("multireg: error: ")
        assert "Traceback" not in err
        assert files() == before
        return err

    return fail


@pytest.fixture
def ensemble():
    """Forty made-up draws, labelled from 100."""
    system = multireg.datasets.synthetic(3)
    scale = xr.DataArray(np.linspace(0.8, 1.2, 40), coords={"draw": np.arange(100, 140)})
    return system.assign(
        fertility_rate=system.fertility_rate * scale, death_rate=system.death_rate / scale
    )

"""The command as a process of its own, in awkward surroundings."""

import os
import signal
import subprocess
import sys
from pathlib import Path

import pytest

import multireg

pytestmark = pytest.mark.slow

ENVIRONMENT = os.environ | {"PYTHONPATH": str(Path(multireg.__file__).parents[1])}


def start(*args, stdout=subprocess.PIPE, **variables):
    return subprocess.run(
        [sys.executable, *args],
        stdout=stdout,
        stderr=subprocess.PIPE,
        env=ENVIRONMENT | variables,
        check=False,
    )


def test_an_ascii_terminal_gets_escapes(tmp_path):
    names = ["Manawatū", "Skåne"]
    system = multireg.datasets.synthetic(2).assign_coords(region=names, origin=names)
    system.to_netcdf(tmp_path / "in.nc")
    done = start("-m", "multireg", "analyze", tmp_path / "in.nc", PYTHONIOENCODING="ascii")
    assert (done.returncode, done.stderr) == (0, b"")
    assert b"Manawat\\u016b" in done.stdout


def test_a_closed_pipe_is_no_failure(tmp_path):
    reader, writer = os.pipe()
    os.close(reader)
    done = start("-m", "multireg", "analyze", "usa1968", "-o", tmp_path / "out.nc", stdout=writer)
    os.close(writer)
    assert (done.returncode, done.stderr) == (0, b"")
    assert (tmp_path / "out.nc").exists()


FULL_DISK = "import resource; resource.setrlimit(resource.RLIMIT_FSIZE, (20_000, 20_000))"
SIGNALLED = "import os, xarray; xarray.Dataset.to_netcdf = lambda *a, **k: os.kill(os.getpid(), {})"


@pytest.mark.parametrize(
    ("trouble", "status"),
    [
        (FULL_DISK, 1),
        (SIGNALLED.format(signal.SIGTERM.value), 143),
        (f"import signal; signal.signal(1, signal.SIG_DFL); {SIGNALLED.format(1)}", 129),
        (
            f"import signal; signal.signal(2, signal.default_int_handler); {SIGNALLED.format(2)}",
            130,
        ),
    ],
    ids=["full disk", "terminated", "hung up", "interrupted"],
)
def test_trouble_while_writing_leaves_the_earlier_file_alone(tmp_path, trouble, status):
    output = tmp_path / "out.nc"
    output.write_text("earlier")
    script = f"from multireg._cli import main; {trouble}; raise SystemExit(main())"
    done = start("-B", "-c", script, "project", "example", "--years", "100", "-o", output)
    assert done.returncode == status
    assert b"Traceback" not in done.stderr
    assert list(tmp_path.iterdir()) == [output]
    assert output.read_text() == "earlier"

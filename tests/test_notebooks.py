"""The notebooks run, and still give the figures that are stored in them.

To store new outputs, run ``jupyter execute --inplace notebooks/NAME.ipynb``.
"""

import json
import os
import re
import sys
from pathlib import Path

import nbformat
import pytest
from nbclient import NotebookClient

import multireg
from multireg.datasets._catalogue import CATALOGUE

FOLDER = Path(__file__).parent.parent / "notebooks"
NEEDS = {
    "1_tour": None,
    "2_reproductive_value": "yugoslavia1961",
    "3_zero_growth": None,
    "4_components": "new_zealand",
    "5_new_zealand": "new_zealand",
    "6_england_wales": "england_wales",
    "7_aargau": "aargau",
}


def read(name):
    return nbformat.read(FOLDER / f"{name}.ipynb", as_version=4)


def outputs(notebook):
    return [output for cell in notebook.cells for output in cell.get("outputs", ())]


def pictures(notebook):
    return [output for output in outputs(notebook) if "image/png" in output.get("data", ())]


def printed(notebook):
    """The text of every result but the pictures, leaving out stderr."""
    return "\n".join(
        output.text if output.output_type == "stream" else output.data["text/plain"]
        for output in outputs(notebook)
        if output.get("name") != "stderr" and "image/png" not in output.get("data", ())
    )


def numbers(notebook):
    return re.findall(r"(?<![\w.])-?\d+(?:\.\d+)?", printed(notebook))


@pytest.fixture
def kernel(tmp_path, monkeypatch):
    """The name of a kernel that is this interpreter, whichever kernels are installed."""
    folder = tmp_path / "jupyter" / "kernels" / "tests"
    folder.mkdir(parents=True)
    argv = [sys.executable, "-m", "ipykernel_launcher", "-f", "{connection_file}"]
    spec = {"argv": argv, "display_name": "tests", "language": "python"}
    (folder / "kernel.json").write_text(json.dumps(spec))
    monkeypatch.setenv("JUPYTER_PATH", str(tmp_path / "jupyter"))
    monkeypatch.setenv("IPYTHONDIR", str(tmp_path / "ipython"))
    monkeypatch.setenv("PYTHONPATH", str(Path(multireg.__file__).parent.parent), prepend=os.pathsep)
    monkeypatch.delenv("MPLBACKEND", raising=False)
    return "tests"


def test_every_notebook_is_listed():
    assert sorted(path.stem for path in FOLDER.glob("*.ipynb")) == list(NEEDS)


@pytest.mark.parametrize("name", NEEDS)
def test_stored_outputs_are_complete_small_and_of_no_machine(name):
    notebook = read(name)
    nbformat.validate(notebook)
    counts = [cell.execution_count for cell in notebook.cells if cell.cell_type == "code"]
    assert counts == list(range(1, len(counts) + 1))
    assert pictures(notebook)
    assert not [
        x for x in outputs(notebook) if x.output_type == "error" or x.get("name") == "stderr"
    ]
    assert not re.search(r"/\w+/|[A-Z]:\\", printed(notebook))
    assert (FOLDER / f"{name}.ipynb").stat().st_size < 500_000


@pytest.mark.slow
@pytest.mark.parametrize("name", NEEDS)
def test_it_runs_and_gives_what_is_stored(name, kernel, real_data, tmp_path, monkeypatch):
    cache = tmp_path / "empty"
    if folder := NEEDS[name]:
        # Each file must be there, or the notebook would download it.
        for file in CATALOGUE[folder].files:
            real_data(f"{folder}/{file.name}")
        cache = real_data(folder).parent
    monkeypatch.setenv("MULTIREG_DATA", str(cache))
    stored, fresh = read(name), read(name)
    resources = {"metadata": {"path": str(tmp_path)}}
    NotebookClient(fresh, kernel_name=kernel, timeout=300, resources=resources).execute()

    assert not [x.text for x in outputs(fresh) if re.search("Warning: ", x.get("text", ""))]
    assert len(pictures(fresh)) == len(pictures(stored))
    for now, then in zip(numbers(fresh), numbers(stored), strict=True):
        last_digit = 10.0 ** -len(then.partition(".")[2])
        assert float(now) == pytest.approx(float(then), abs=1.01 * last_digit)

"""The package's shape: what is public, which way imports point, and what importing it costs."""

import ast
import inspect
import subprocess
import sys
from pathlib import Path

import pytest

import multireg

PACKAGE = Path(multireg.__file__).parent

LEVELS = {
    "_errors": 0,
    "_progress": 0,
    "_version": 0,
    "_kernels": 1,
    "_system": 2,
    "_formats": 3,
    "_sheets": 4,
    "_building": 5,
    "_editing": 6,
    "_analysis": 7,
    "_display": 8,
    "datasets": 8,
    "_accessor": 9,
    "_cli": 9,
}


def imports(path):
    for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
        if isinstance(node, ast.Import):
            yield from (alias.name.split(".") for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            yield from ([*node.module.split("."), alias.name] for alias in node.names)


@pytest.mark.parametrize("part", LEVELS)
def test_imports_point_one_way(part):
    paths = [*PACKAGE.glob(f"{part}.py"), *PACKAGE.glob(f"{part}/*.py")]
    assert paths
    for path in paths:
        for module in imports(path):
            if module[0] == "multireg" and module[1] != part:
                assert LEVELS.get(module[1], 99) < LEVELS[part], (path.name, module)
            assert part != "_kernels" or module[0] not in ("xarray", "pandas"), path.name


def test_only_the_listed_names_are_public():
    for module in (multireg, multireg.datasets):
        assert {name for name in vars(module) if not name.startswith("_")} == set(module.__all__)


def test_every_function_of_a_system_is_a_method():
    system = multireg.datasets.synthetic(1)
    functions = {x for x in multireg.__all__ if inspect.isfunction(getattr(multireg, x))}
    methods = {name for name in dir(system.multireg) if not name.startswith("_")}
    assert functions - methods == {
        "approximate_momentum",
        "build_cohorts",
        "build_system",
        "describe_table",
        "fit_rogers_castro",
        "open_system",
        "read_table",
        "rogers_castro",
        "save",
        "smooth_rates",
        "write_report",
    }
    assert methods - functions == {"plot"}


def test_importing_loads_nothing_heavy_or_optional():
    code = "import sys, xarray; old = {*sys.modules}; import multireg; print(*{*sys.modules} - old)"
    loaded = subprocess.check_output([sys.executable, "-c", code], text=True).split()
    packages = {name.partition(".")[0] for name in loaded}
    assert packages - sys.stdlib_module_names == {"multireg"}


def test_the_citation_names_this_version():
    citation = (Path(__file__).parents[1] / "CITATION.cff").read_text(encoding="utf-8")
    assert f"\nversion: {multireg.__version__}\n" in citation

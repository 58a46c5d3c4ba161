"""Fixtures that every test module may use, tests' names, and the option that forbids skipping."""

import gc
import warnings

import pytest

import multireg
from multireg.datasets._downloads import cache


def pytest_addoption(parser):
    parser.addoption("--no-skips", action="store_true", help="fail the tests that would skip")


def pytest_collection_finish():
    """Spare the garbage collector from searching the libraries and the collected tests."""
    gc.freeze()


def pytest_make_parametrize_id(val, argname):
    """Keep files' bytes out of tests' names.

    Parallel workers must collect the same names, and archives and workbooks hold the time of day.
    """
    return argname if isinstance(val, bytes) else None


@pytest.hookimpl(wrapper=True)
def pytest_runtest_makereport(item):
    report = yield
    if report.skipped and item.config.getoption("--no-skips"):
        report.outcome = "failed"
    return report


@pytest.fixture(scope="session")
def real_data():
    """Give the path of a file or folder of real data, or skip, saying how to get it."""
    folder = cache()

    def find(name):
        path = folder / name
        if not path.exists():
            pytest.skip(
                f"{name} is not in the cache. Run `python -m tests.validation.downloads`, and see "
                "docs/validation.md for the files that it does not fetch."
            )
        return path.resolve()

    return find


@pytest.fixture(scope="session")
def yugoslav_table(real_data, tmp_path_factory):
    """The downloaded Yugoslav figures as a CSV file, in the classic layout of one table."""
    import rdata

    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Unknown encoding")
        table = rdata.read_rda(real_data("yugoslavia1961/YU61female.rda"))["YU61female"]
    table["region"] = table["region"].astype(str).replace("Yugoslavia", "Rest of Yugoslavia")
    table = table.rename(columns={"to_SL": "to Slovenia", "to_RYU": "to Rest of Yugoslavia"})
    path = tmp_path_factory.mktemp("yugoslavia") / "yugoslavia1961.csv"
    table.to_csv(path, index=False)
    return path


@pytest.fixture(scope="session")
def new_zealand(real_data):
    real_data("new_zealand")
    return multireg.datasets.load("new_zealand")

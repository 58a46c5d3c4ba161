"""Downloads and the cache, against a server on loopback."""

import os
import sys

import pytest

import multireg
from multireg.datasets import _downloads, load
from tests.datasets.server import FILES, serving


@pytest.fixture
def server(monkeypatch, tmp_path):
    with serving(monkeypatch, tmp_path / "cache") as started:
        yield started


@pytest.fixture
def folder(tmp_path):
    return tmp_path / "cache" / "served"


def contents(folder):
    return {path.name: path.read_bytes() for path in folder.iterdir()}


def fill(folder, files):
    folder.mkdir(parents=True)
    for name, body in files.items():
        (folder / name).write_bytes(body)


def test_files_are_downloaded_once_and_in_silence(server, folder, capfd):
    assert load("served").attrs["texts"] == b"".join(FILES.values()).decode()
    assert multireg.datasets.folder("served") == folder
    assert contents(folder) == FILES
    assert server.asked == list(FILES)
    assert capfd.readouterr() == ("", "")


def test_only_absent_files_are_downloaded(server, folder):
    fill(folder, {"first.csv": FILES["first.csv"]})
    load("served")
    assert server.asked == ["second.csv"]


def test_a_full_cache_needs_no_server_no_writing_and_no_pooch(server, folder, monkeypatch):
    fill(folder, FILES)
    monkeypatch.setitem(sys.modules, "pooch", None)
    before = folder.stat().st_mtime_ns
    folder.chmod(0o555)
    try:
        load("served")
    finally:
        folder.chmod(0o755)
    assert server.asked == []
    assert folder.stat().st_mtime_ns == before


def test_the_default_cache_is_the_users(server, monkeypatch, tmp_path):
    monkeypatch.setenv("MULTIREG_DATA", "")
    monkeypatch.setattr("pooch.os_cache", lambda project: tmp_path / "user" / project)
    load("served")
    assert contents(tmp_path / "user" / "multireg" / "served") == FILES


@pytest.mark.parametrize(
    ("fault", "cause"),
    [
        ("absent", "answered 404"),
        ("changed", "wrong SHA-256"),
        ("hang up", "connection failed"),
        ("cut short", "connection failed|wrong SHA-256"),
        ("silence", "did not answer in time"),
    ],
)
def test_a_failure_is_not_retried_and_says_where_to_put_the_files(
    server, folder, monkeypatch, fault, cause
):
    server.fault = fault
    if fault == "silence":
        monkeypatch.setattr(_downloads, "_TIMEOUT", (5, 0.5))
    elif fault == "absent":
        server.files.clear()
    elif fault == "changed":
        server.files["first.csv"] = b"<html>Please sign in</html>"
    with pytest.raises(OSError, match=cause) as failure:
        load("served")
    for words in (str(folder), "MULTIREG_DATA", *(f"{server.url}/{name}" for name in FILES)):
        assert words in str(failure.value)
    assert server.asked == ["first.csv"]
    assert contents(folder) == {}


def test_a_failure_keeps_the_files_that_did_arrive(server, folder):
    del server.files["second.csv"]
    with pytest.raises(OSError, match=r"second\.csv") as failure:
        load("served")
    assert "first.csv" not in str(failure.value)
    assert contents(folder) == {"first.csv": FILES["first.csv"]}


def test_a_changed_file_in_the_cache_is_reported_and_kept(server, folder):
    edited = FILES | {"second.csv": b"my own corrections"}
    fill(folder, edited)
    with pytest.raises(multireg.InputError, match=r"second\.csv is not the published file"):
        load("served")
    assert contents(folder) == edited
    assert server.asked == []


def test_a_cache_that_cannot_be_made_is_named(server, tmp_path):
    (tmp_path / "cache").write_text("a file, not a folder")
    with pytest.raises(OSError, match=r"cannot be written to.*MULTIREG_DATA"):
        load("served")


def test_a_download_without_pooch_names_the_extra(server, monkeypatch):
    monkeypatch.setitem(sys.modules, "pooch", None)
    with pytest.raises(ImportError, match="'data' extra"):
        load("served")


def test_a_busy_server_is_asked_again_a_few_times(server, folder, monkeypatch):
    monkeypatch.setattr(_downloads, "_PAUSES", (0, 0))
    server.busy = 4
    with pytest.raises(OSError, match="answered 503"):
        load("served")
    assert server.asked == ["first.csv"] * 3
    server.busy = 2
    load("served")
    assert contents(folder) == FILES


@pytest.mark.parametrize(("umask", "mode"), [(0o022, 0o644), (0o077, 0o600)])
def test_cached_files_are_as_readable_as_the_users_other_files(server, folder, umask, mode):
    before = os.umask(umask)
    try:
        load("served")
    finally:
        os.umask(before)
    assert (folder / "first.csv").stat().st_mode & 0o777 == mode

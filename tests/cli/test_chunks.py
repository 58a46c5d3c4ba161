"""Chunked files in and out, in this process and on a cluster of two worker processes."""

import socket
import sys

import pytest
import xarray as xr
from distributed import Client, LocalCluster

import multireg
from tests.system.test_members import assert_warnings_arrive_once_each

pytestmark = pytest.mark.slow


@pytest.fixture(scope="module")
def cluster(tmp_path_factory):
    with LocalCluster(
        n_workers=2,
        threads_per_worker=1,
        processes=True,
        host="127.0.0.1",
        dashboard_address=None,
        local_directory=str(tmp_path_factory.mktemp("workers")),
    ) as started:
        yield started


@pytest.fixture(params=["threads", "cluster"])
def chunked(request):
    flags = ["--chunks", "draw=15"]
    if request.param == "cluster":
        flags += ["--scheduler", request.getfixturevalue("cluster").scheduler_address]
    return flags


def test_a_chunked_projection_equals_the_eager_one(succeed, ensemble, chunked):
    ensemble.to_netcdf("in.nc")
    succeed("project", "in.nc", "--years", 20, "--components", "-o", "out.nc", *chunked)
    eager = multireg.project(ensemble, 20, components=True)
    xr.testing.assert_allclose(xr.load_dataset("out.nc"), eager, rtol=1e-12)


def test_a_chunked_analysis_equals_the_eager_one(succeed, ensemble, chunked):
    ensemble.to_netcdf("in.nc")
    lazy = succeed("analyze", "in.nc", "-o", "lazy.nc", *chunked)
    assert lazy.out == succeed("analyze", "in.nc", "-o", "eager.nc").out
    with xr.open_datatree("lazy.nc") as saved, xr.open_datatree("eager.nc") as eager:
        assert list(saved) == list(eager)
        for name in eager:
            xr.testing.assert_allclose(saved[name].dataset, eager[name].dataset, rtol=1e-9)


@pytest.mark.parametrize("command", [["project", "--years", 10], ["analyze"], ["convert"]])
def test_a_bad_value_in_one_chunk_is_named(fail, ensemble, chunked, command):
    ensemble["death_rate"].loc[{"draw": 137, "age": 40, "region": "R2"}] = -0.002
    ensemble.to_netcdf("in.nc")
    ensemble.isel(draw=0).to_netcdf("earlier.nc")
    message = fail(*command, "in.nc", "-o", "earlier.nc", *chunked)
    for words in ("death_rate is negative (-0.002)", "draw=137", "age=40", "region='R2'"):
        assert words in message


def test_the_work_is_done_by_the_cluster(succeed, ensemble, cluster):
    def executed(dask_worker):
        return dask_worker.state.executed_count

    ensemble.to_netcdf("in.nc")
    with Client(cluster, set_as_default=False) as client:
        before = sum(client.run(executed).values())
        flags = ["--chunks", "draw=10", "--scheduler", cluster.scheduler_address]
        succeed("convert", "in.nc", "-o", "out.nc", *flags)
        assert sum(client.run(executed).values()) >= before + 4
    xr.testing.assert_equal(xr.load_dataset("out.nc"), multireg.validate(ensemble))


def test_warnings_from_a_cluster_reach_the_user_once_each(cluster):
    with Client(cluster) as client:
        assert_warnings_arrive_once_each(client)


def test_a_scheduler_that_does_not_answer(fail, monkeypatch):
    monkeypatch.setattr("multireg._cli.cluster._CONNECT_SECONDS", 0.3)
    with socket.socket() as ours:
        ours.bind(("127.0.0.1", 0))  # and never listen
        address = f"tcp://127.0.0.1:{ours.getsockname()[1]}"
        message = fail("analyze", "example", "--chunks", "sex=1", "--scheduler", address)
    assert f"Could not connect to a dask scheduler at {address}" in message


def test_a_scheduler_needs_chunks(fail, cluster):
    assert "needs --chunks" in fail("analyze", "example", "--scheduler", cluster.scheduler_address)


def test_a_misspelt_dimension_is_not_ignored(fail, ensemble):
    ensemble.to_netcdf("in.nc")
    assert "'draw'" in fail("analyze", "in.nc", "--chunks", "draws=10")


def test_chunks_without_dask_name_the_extra(fail, monkeypatch):
    monkeypatch.setitem(sys.modules, "dask.array", None)
    assert "'dask' extra" in fail("analyze", "example", "--chunks", "sex=1")

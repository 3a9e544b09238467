"""Runs on real worker processes, all on this machine's loopback address."""

import json
import os
import pickle
import shutil
import signal
import subprocess
import sys
import time
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from subprocess import PIPE

import dask
import dask.array as da
import numpy as np
import psutil
import pytest
import xarray as xr

import kspectra as ks
from kspectra.cli import run
from kspectra.io.stores.folders import located
from tests.helpers import ROOT, write_suite
from tests.io.stores.s3_server import ENVIRONMENT, serving

PERIODS = [0.05, 0.3, 2]


@pytest.fixture(scope="module")
def _cluster():
    with ks.cluster.local_cluster(2) as client, dask.config.set(scheduler="threads"):
        yield client


@pytest.fixture
def client(_cluster):
    _cluster.wait_for_workers(2, timeout=60)
    with dask.config.set(scheduler="dask.distributed"):
        yield _cluster


def _listening():
    processes = [psutil.Process(), *psutil.Process().children(recursive=True)]
    return {
        c.laddr for p in processes for c in p.net_connections() if c.status == psutil.CONN_LISTEN
    }


def test_the_cluster_listens_on_loopback_only():
    before = _listening()  # OpenSeesPy, which other tests import, opens a port of its own
    with ks.cluster.local_cluster(1):
        opened = _listening() - before
    assert len(opened) >= 3 and {address.ip for address in opened} == {"127.0.0.1"}


@pytest.mark.parametrize("name", ["a.nc", "a.zarr"])
def test_from_files_to_store_to_store(client, records, tmp_path, name):
    folder = write_suite(records, tmp_path / "in")
    ks.save(ks.open_records(folder, chunks=2), tmp_path / name)
    ks.save(
        ks.response_spectra(ks.open_dataset(tmp_path / name), PERIODS, components="rotd50"),
        tmp_path / f"b{name}",
    )
    with dask.config.set(scheduler="threads"):
        expected = ks.response_spectra(ks.open_records(folder), PERIODS, components="rotd50")
        xr.testing.assert_identical(ks.open_dataset(tmp_path / f"b{name}").psa, expected.psa)


def test_a_killed_worker_changes_nothing(client, records, tmp_path):
    def die_once(block, block_id=None):
        if block_id[0] == 2 and not (tmp_path / "died").exists():
            (tmp_path / "died").touch()
            os.kill(os.getpid(), signal.SIGKILL)
        return block

    lazy = records.chunk(record=1)
    lazy["acc"].data = lazy.acc.data.map_blocks(die_once, meta=np.empty((0, 0, 0)))
    ks.save(ks.response_spectra(lazy, PERIODS), tmp_path / "a.zarr")
    assert (tmp_path / "died").exists()
    xr.testing.assert_identical(
        ks.open_dataset(tmp_path / "a.zarr"), ks.response_spectra(records, PERIODS)
    )


_CLIENT = """
import json, sys, time, pathlib, numpy as np, kspectra as ks
from distributed import Client, secede

def held(block, block_id=None):
    if block_id[0] >= 2 and pathlib.Path(FOLDER, "hold").exists():
        secede()  # frees the worker for the first two blocks, in whatever order they come
        while pathlib.Path(FOLDER, "hold").exists():
            time.sleep(0.05)
    with pathlib.Path(FOLDER, "log").open("a") as log:
        log.write(f"{block_id[0]}\\n")
    return block

FOLDER, address, source, target, options = json.loads(sys.argv[1])
records = ks.open_dataset(source, chunks=1, storage_options=options)
records["acc"].data = records.acc.data.map_blocks(held, meta=np.empty((0, 0, 0)))
with Client(address):
    spectra = ks.response_spectra(records, [0.05, 0.3, 2])
    ks.save(spectra, target, resume=True, storage_options=options)
"""


def _killed_and_resumed(client, folder, source, target, finished, options=None):
    """The spectra of a run whose client is killed once it has stored blocks 0 and 1 of five."""
    arguments = [str(folder), client.scheduler.address, str(source), str(target), options]
    command = [sys.executable, "-c", _CLIENT, json.dumps(arguments)]
    (folder / "hold").touch()
    try:
        with subprocess.Popen(command) as first:
            deadline = time.monotonic() + 120
            while len(finished()) < 2 and first.poll() is None and time.monotonic() < deadline:
                time.sleep(0.1)
            first.kill()
        assert finished() == {"0", "1"}
        with pytest.raises(ks.KspectraError, match="incomplete"):
            ks.open_dataset(target, storage_options=options)
    finally:
        (folder / "hold").unlink()
    subprocess.run(command, check=True, timeout=120)
    computed = (folder / "log").read_text().split()
    assert computed.count("0") == computed.count("1") == 1
    return ks.open_dataset(target, storage_options=options).load()


@pytest.mark.parametrize("name", ["a.nc", "a.zarr"])
def test_a_killed_client_resumes_without_repeating(client, records, tmp_path, name):
    def finished():
        folder = tmp_path / f"{name}.partial"
        shards = {file.parts[-4] for file in folder.glob("run-*/store/psa/c/*/0/0/0")}
        return shards | {file.name[6] for file in folder.glob("run-*/parts/*/block-*.npy")}

    source = tmp_path / "records.zarr"
    ks.save(records, source)
    found = _killed_and_resumed(client, tmp_path, source, tmp_path / name, finished)
    xr.testing.assert_identical(found, ks.response_spectra(records, PERIODS))


def test_from_s3_to_s3_with_a_killed_client(client, records, tmp_path):
    def finished():
        shards = located(f"{target}/psa/c", options).keys()
        return {key[0] for key in shards}

    source, target = "s3://bucket/records.zarr", "s3://bucket/spectra.zarr"
    client.run(lambda settings: os.environ.update(settings), ENVIRONMENT)
    with serving() as options:
        ks.save(records.chunk(record=2), source, storage_options=options)
        found = _killed_and_resumed(client, tmp_path, source, target, finished, options)
    xr.testing.assert_identical(found, ks.response_spectra(records, PERIODS))


def test_workers_cannot_write_into_the_clients_memory(client, records):
    with pytest.raises(ks.KspectraError, match="worker cannot see"):
        ks.save(records.chunk(record=2), "memory://unshared.zarr")


@pytest.mark.parametrize("name", ["a.nc", "a.zarr"])
def test_a_failing_write_leaves_the_earlier_store(client, records, tmp_path, name):
    ks.save(records, tmp_path / name)
    broken = records.copy(deep=True)
    broken.acc[3, 0, 5] = np.nan
    with pytest.raises(ks.KspectraError, match="simulated03"):
        ks.save(ks.response_spectra(broken.chunk(record=1), PERIODS), tmp_path / name)
    xr.testing.assert_identical(ks.open_dataset(tmp_path / name), records)


def test_the_command_computes_on_a_given_scheduler(client, records, tmp_path, capsys):
    folder = write_suite(records, tmp_path / "in")
    file = folder / "simulated01_UP.AT2"
    file.write_text(file.read_text()[:900] + "x" + file.read_text()[901:])
    line = [
        "spectra",
        str(folder),
        "-o",
        str(tmp_path / "a.zarr"),
        "--scheduler",
        client.scheduler.address,
    ]
    assert run(line) == 1
    assert "simulated01_UP.AT2, line" in capsys.readouterr().err
    assert run([*line, "--skip-errors"]) == 0
    assert "simulated01" in capsys.readouterr().err
    assert (
        ks.open_dataset(tmp_path / "a.zarr")
        .psa.notnull()
        .all(["component", "damping", "period"])
        .sum()
        == 4
    )


def test_two_hundred_rounds_of_threaded_read_compute_write(tmp_path):
    """Two threads at once, each with dask's threads under it. A hang runs into the time limit."""
    code = f"from tests.test_cluster import _rounds; _rounds({str(tmp_path)!r})"
    subprocess.run([sys.executable, "-c", code], check=True, timeout=400, cwd=ROOT)
    assert ks.open_dataset(tmp_path / "out0.nc").psa.shape == (8, 1, 1, 3)


def _rounds(folder):
    records = ks.records_from_arrays(
        np.random.default_rng(0).standard_normal((8, 200)), 0.01, units="g"
    )
    ks.save(records, f"{folder}/in.nc")
    expected = ks.response_spectra(records, PERIODS)

    def work(thread):
        for _ in range(100):
            ks.save(
                ks.response_spectra(ks.open_dataset(f"{folder}/in.nc", chunks=2), PERIODS),
                f"{folder}/out{thread}.nc",
            )
            xr.testing.assert_identical(
                ks.open_dataset(f"{folder}/out{thread}.nc").load(), expected
            )

    with ThreadPoolExecutor(2) as pool:
        list(pool.map(work, range(2)))


def test_a_large_graph_carries_no_bulk():
    records = ks.records_from_arrays(
        da.zeros((200_000, 3, 1000), chunks=(500, 3, 1000)), 0.01, units="g"
    )
    graph = ks.response_spectra(records, components="rotd50").psa.data.__dask_graph__()
    assert len(pickle.dumps(graph)) < 10 * 200_000


_READ_ONLY = """
import numba.core.caching as caching, sys
if sys.argv[1] == "read-only":  # root may write anywhere, so the folders are made to refuse here
    def refuse(self):
        raise PermissionError
    caching._CacheLocator.ensure_cache_path = refuse
import kspectra as ks
record = ks.records_from_arrays([0, 1, 0], 0.01, units="g")
print(ks.__file__, ks.response_spectra(record, 1).psa.item())
"""


@pytest.mark.parametrize("install", ["writable", "read-only"])
def test_processes_compile_at_the_same_moment(tmp_path, install):
    shutil.copytree(
        Path(ks.__file__).parent,
        tmp_path / "kspectra",
        ignore=shutil.ignore_patterns("__pycache__"),
    )
    command = [sys.executable, "-c", _READ_ONLY, install]
    expected = ks.response_spectra(ks.records_from_arrays([0, 1, 0], 0.01, units="g"), 1).psa.item()
    # Two at once, and then one more from what they cached.
    for count in (2, 1) if install == "writable" else (2,):
        started = [
            subprocess.Popen(command, cwd=tmp_path, stdout=PIPE, stderr=PIPE, text=True)
            for _ in range(count)
        ]
        told = []
        for process in started:
            output, notices = process.communicate(timeout=300)
            file, value = output.rsplit(maxsplit=1)
            assert file.startswith(str(tmp_path)) and float(value) == expected
            told.append(notices.count("Compiling kernels"))
        assert max(told) == (count == 2)
    compiled = {file.name.split(".")[0] for file in tmp_path.rglob("*.nbi")}
    needed = {"elastic", "lean", "recurrence", "roughness"}
    assert compiled == (needed if install == "writable" else set())


def test_a_change_to_an_inlined_kernel_is_not_hidden_by_the_cache(tmp_path):
    shutil.copytree(
        Path(ks.__file__).parent,
        tmp_path / "kspectra",
        ignore=shutil.ignore_patterns("__pycache__"),
    )
    inlined, outer = tmp_path / "kspectra/kernels/a.py", tmp_path / "kspectra/kernels/b.py"
    outer.write_text(
        "from .jit import kernel\nfrom .a import value\n@kernel\ndef call():\n    return value()\n"
    )
    for value in ("1", "22"):
        inlined.write_text(f"from .jit import inner\n@inner\ndef value():\n    return {value}\n")
        code = f"from kspectra.kernels.b import call; assert call() == {value}"
        subprocess.run([sys.executable, "-c", code], cwd=tmp_path, check=True)

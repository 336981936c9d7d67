import math
import os
import signal
import threading
import time

import pytest
from distributed import Client, LocalCluster

import flowfix_lite as ff


@pytest.fixture(scope="module")
def client():
    options = {"host": "127.0.0.1", "dashboard_address": None, "threads_per_worker": 1}
    loopback = {"dashboard_address": "127.0.0.1:0", "dashboard": False}
    with (
        LocalCluster(n_workers=2, processes=True, scheduler_kwargs=loopback, **options) as cluster,
        Client(cluster) as client,
    ):
        yield client


def test_a_lambda_gives_the_local_result_on_workers(client):
    flow = ff.flows.VelocityField(
        lambda x, y, t: (math.sin(y + math.cos(t)), math.sin(x + math.sin(t))),
        ((0, 2 * math.pi), (0, 2 * math.pi)),
        "periodic",
    )
    case = {"N": 10, "R": [2, 3], "Da": 0.1, "r": 1.3, "trials": 2000}
    assert ff.sweep(flow, **case, executor=client.get_executor()).equals(ff.sweep(flow, **case))
    there = ff.mixing(flow, 5, 1, max_lag=20, executor=client.get_executor())
    assert there.q == ff.mixing(flow, 5, 1, max_lag=20).q


def test_losing_a_worker_changes_nothing(client):
    flow = ff.flows.ParallelShear()
    case = {"N": 100, "R": [0.1, 0.15], "Da": 0.01, "r": 1.05, "trials": 5e5}
    address, pid = next(iter(client.run(os.getpid).items()))
    killed = threading.Event()

    def kill_when_busy():
        for _ in range(3000):
            if client.processing().get(address):
                os.kill(pid, signal.SIGKILL)
                return killed.set()
            time.sleep(0.01)

    threading.Thread(target=kill_when_busy, daemon=True).start()
    table = ff.sweep(flow, **case, executor=client.get_executor())
    assert killed.is_set()
    assert table.equals(ff.sweep(flow, **case))

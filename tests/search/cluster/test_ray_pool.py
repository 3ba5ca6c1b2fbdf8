"""The pool retries the tasks of a lost node, but not when an idle node is removed."""

import time

import pytest
import ray
from ray.core.generated.common_pb2 import NodeDeathInfo

from search.cluster import ray_pool


@pytest.mark.parametrize(
    ("reason", "is_loss"),
    [(NodeDeathInfo.AUTOSCALER_DRAIN_IDLE, False), (NodeDeathInfo.UNEXPECTED_TERMINATION, True)],
)
def test_only_a_node_that_was_not_idle_costs_a_retry(shared_ray, monkeypatch, reason, is_loss):
    real, notices = ray.nodes(), []
    other = {**real[0], "NodeID": "other", "Resources": {}}
    listings = iter([[*real, other]] * 3)
    gone = [*real, {**other, "Alive": False, "DeathReason": reason}]
    monkeypatch.setattr(ray, "nodes", lambda: next(listings, gone))
    monkeypatch.setattr(ray_pool, "_NODE_CHECK_SECONDS", 0.2)
    pool = ray_pool.RayPool(notify=notices.append, borrowed=False)
    assert pool.map(time.sleep, [2.5]) == [None]
    assert any("Retrying" in notice for notice in notices) == is_loss

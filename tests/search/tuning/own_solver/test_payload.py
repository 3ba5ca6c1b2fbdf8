"""The user's code reaches a process that has none of their files."""

import os
import pickle
import shutil
import subprocess
import sys
import threading

import pytest

from certifier import InputError
from search.cluster.in_process import InProcessPool
from search.tuning.own_solver.payload import pack

IN_A_NEW_PROCESS = """
import pickle, sys
payload = pickle.load(sys.stdin.buffer)
run = payload.open().run
print(run(payload.instance(0), step=5))
"""


def test_it_runs_where_the_files_are_not(packed, tmp_path):
    payload = pickle.dumps(packed())
    shutil.rmtree(tmp_path / "lab")
    command = [sys.executable, "-c", IN_A_NEW_PROCESS]
    env = os.environ | {"TMPDIR": str(tmp_path)}
    done = subprocess.run(command, input=payload, env=env, capture_output=True, check=False)
    assert done.stdout.split() == [b"1417"], done.stderr.decode()


def test_a_module_that_tunes_as_it_is_imported_is_refused(packed):
    with pytest.raises(InputError, match=r"while my_lab\.solver is being imported"):
        packed("LOCK, W", f"from {pack.__module__} import pack\npack(lambda: 1, None, [])\nLOCK, W")


def test_in_this_process_only_the_instances_are_copied():
    lock = threading.Lock()
    instances = [[1], [2]]

    def run(instance):
        return lock.locked()

    with pytest.raises(InputError, match="cannot be sent"):
        pack(run, None, instances)
    with pytest.raises(InputError, match="cannot be copied"):
        pack(run, None, [lock], in_process=True)
    payload = pack(run, None, instances, in_process=True).send(InProcessPool()).get()
    payload.instance(1).clear()
    assert payload.open().run is run and payload.instance(1) == [2]
    assert pack(abs, None, instances, in_process=True).hashes == pack(abs, None, instances).hashes


def test_a_run_unpickles_the_same_whatever_the_number_of_instances():
    def size_without_arrays(count):
        payload = pack(abs, None, range(count))
        assert payload.instance(count - 1) == count - 1
        return len(pickle.dumps(payload, protocol=5, buffer_callback=lambda buffer: None))

    assert size_without_arrays(10_000) < size_without_arrays(1) + 20

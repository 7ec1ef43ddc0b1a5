"""The benchmarks' processes."""

import os
import select
import sys
import time

import pytest

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="the benchmarks need Linux")


def test_the_workers_of_a_measurement_end_with_it():
    from benchmarks.isolation import isolated

    reader, writer = os.pipe()

    def leave_a_worker():
        if os.fork() == 0:
            time.sleep(60)
            os._exit(0)
        return {"forked": True}

    [(_, record)] = isolated([("job", leave_a_worker, 60.0)], [min(os.sched_getaffinity(0))])
    os.close(writer)
    is_closed = select.select([reader], [], [], 30)[0]  # The pipe closes when no process holds it any more.
    os.close(reader)
    assert record["forked"] and is_closed

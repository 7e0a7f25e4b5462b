import os
import time

import pytest
from threadpoolctl import threadpool_info

from robust_core import solve
from robust_core.model.clock import Clock
from robust_core.parallel import partner, run_jobs
from robust_core.parallel.partner import second_core, side_by_side
from tests.core import families
from tests.core.parallel import sample_jobs
from tests.core.reference import case


@pytest.fixture
def workers(monkeypatch):
    """Those that are started."""
    started = []

    class Counted(partner.Worker):
        def __init__(self):
            super().__init__()
            started.append(self)

    monkeypatch.setattr(partner, "Worker", Counted)
    monkeypatch.setattr(partner, "usable_cores", lambda: 2)
    monkeypatch.setattr(partner, "_SECONDS_ALONE", 0.0)
    return started


def elsewhere():
    """Waits until the second job runs in another process."""
    clock = Clock(300)
    while side_by_side(lambda _: None, sample_jobs.process_id, clock)[1] == os.getpid():
        clock.check()
        time.sleep(0.05)


def test_two_cores_give_the_answer_of_one_and_leave_no_process(workers, monkeypatch):
    problem, sent = case("assemble-15x20"), []
    with second_core():
        elsewhere()
        run = workers[0].run
        workers[0].run = lambda job: sent.append(job) or run(job)
        together = solve(problem, time_limit=600)
    assert (len(workers), len(sent) > 0) == (1, True)
    assert workers[0]._process.poll() is not None
    monkeypatch.setattr(partner, "usable_cores", lambda: 1)
    assert together == solve(problem, time_limit=600)


def test_the_work_of_a_lost_process_is_done_here(workers):
    with second_core():
        elsewhere()
        workers[0].kill()
        assert side_by_side(sample_jobs.process_id, sample_jobs.process_id, Clock(300)) == (os.getpid(),) * 2


def test_a_small_model_and_one_of_many_jobs_start_no_process(workers):
    solve(families.transship(4))
    run_jobs([lambda _: solve(families.assemble(10, 14, seed=3), gap=5e-3, time_limit=600)], workers=1)
    assert not workers


def test_linear_algebra_has_one_thread_during_a_solve_and_its_own_number_after():
    def threads():
        return {library["num_threads"] for library in threadpool_info() if library["user_api"] == "blas"}

    solve(families.transship(3))
    before, during = threads(), set()
    solve(families.transship(3), progress=lambda _: during.update(threads()))
    assert (during <= {1}, threads()) == (True, before)

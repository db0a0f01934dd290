import time

from wheelbase.bench.episodes import Trial
from wheelbase.bench.processes import finishing
from wheelbase.bench.runner import _compiling_once


def span(seconds):
    start = time.time()
    time.sleep(seconds)
    return start, time.time()


def test_a_job_starts_only_when_the_one_that_it_waits_for_has_finished():
    after = {1: 0, 2: 1, 3: 1}
    spans = dict(finishing(span, [(0.5,), (0.2,), (0,), (0,), (0,)], 2, after))
    assert sorted(spans) == [0, 1, 2, 3, 4]
    assert all(spans[job][0] >= spans[earlier][1] for job, earlier in after.items())


def test_only_one_job_is_the_first_to_need_a_task_or_an_agent():
    pairs = [("Highway", "hans")] * 2 + [("Highway", "ppo")] * 2 + [("Parking", "ppo")] * 2
    assert _compiling_once([Trial(*pair) for pair in pairs]) == {1: 0, 2: 0, 3: 2, 5: 4}

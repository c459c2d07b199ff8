import threading
import time

import pytest

from scate_env.base.threads import share_work


def test_the_calls_run_at_the_same_time():
    meeting, seen = threading.Barrier(3, timeout=30), {}

    def work(number):
        meeting.wait()
        seen[number] = threading.get_ident()

    share_work(work, 3)
    assert seen[0] == threading.get_ident()
    assert len(set(seen.values())) == 3


def test_an_error_on_another_thread_reaches_the_caller():
    meeting = threading.Barrier(2, timeout=30)

    def work(number):
        meeting.wait()
        if number:
            raise ValueError("from the other thread")

    with pytest.raises(ValueError, match="other thread"):
        share_work(work, 2)


def test_no_call_outlasts_ctrl_c():
    meeting, finished = threading.Barrier(2, timeout=30), []

    def work(number):
        meeting.wait()
        if number == 0:
            raise KeyboardInterrupt
        time.sleep(0.05)
        finished.append(number)

    with pytest.raises(KeyboardInterrupt):
        share_work(work, 2)
    assert finished == [1]

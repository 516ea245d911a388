"""A pin reaches every thread, also while threads come and go."""

import os
import threading
from types import SimpleNamespace

import psutil
import pytest
from processes import needs_two_cpus, thread_affinities

from biblend.runtime.pinning import ProcessPin

pytestmark = needs_two_cpus


@pytest.fixture
def start_thread_after_next_listing(monkeypatch):
    listing, done, due = psutil.Process.threads, threading.Event(), []

    def list_then_start(process):
        listed = listing(process)
        if due:
            due.pop().start()
        return listed

    monkeypatch.setattr(psutil.Process, "threads", list_then_start)
    yield lambda: due.append(threading.Thread(target=done.wait))
    done.set()


def assert_pinned_and_released(before_each=lambda: None):
    before, one = thread_affinities(), frozenset({min(os.sched_getaffinity(0))})
    before_each()
    pin = ProcessPin(one)
    try:
        assert thread_affinities() == {one}
        before_each()
    finally:
        pin.release()
    assert frozenset(os.sched_getaffinity(0)) in thread_affinities() <= before


def test_a_thread_that_starts_meanwhile_is_pinned_and_released_too(start_thread_after_next_listing):
    assert_pinned_and_released(start_thread_after_next_listing)


def test_a_thread_that_ends_meanwhile_is_passed_over(monkeypatch):
    listing, beyond_every_id = psutil.Process.threads, SimpleNamespace(id=2**22 + 1)
    monkeypatch.setattr(psutil.Process, "threads", lambda process: [beyond_every_id, *listing(process)])
    assert_pinned_and_released()

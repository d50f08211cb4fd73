import threading
from concurrent.futures import ThreadPoolExecutor

import pytest

from admitd.errors import CancelledError, UnavailableError
from admitd.server.live.sharing import SharedQueue
from tests.daemon import wait_until


class Desk:
    """A queue whose leaders wait for `go`, and answer each job with its double."""

    def __init__(self, pool):
        self.queue, self.pool, self.go = SharedQueue(), pool, threading.Event()
        self.groups, self.waiting, self.gone, self.fault = [], set(), set(), None

    def serve(self, job, take):
        while not self.go.wait(0.01):
            self.check(job)
        self.groups.append([ticket.job for ticket in take()])
        if self.fault:
            raise self.fault
        for ticket in take():
            ticket.answer = 2 * ticket.job

    def check(self, job):
        self.waiting.add(job)
        if job in self.gone:
            raise CancelledError

    def join(self, job):
        call = self.pool.submit(
            self.queue.run, job, lambda take: self.serve(job, take), lambda: self.check(job)
        )
        wait_until(lambda: job in self.waiting or call.done())
        return call


@pytest.fixture
def desk():
    with ThreadPoolExecutor(4) as pool:
        yield (made := Desk(pool))
        made.go.set()


def test_those_who_wait_are_served_together_and_in_order(desk):
    calls = [desk.join(job) for job in (1, 2, 3)]
    desk.go.set()
    assert [call.result() for call in calls] == [2, 4, 6]
    assert desk.join(4).result() == 8
    assert desk.groups == [[1, 2, 3], [4]]


@pytest.mark.parametrize("leaving", [1, 2])
def test_a_leader_or_a_follower_that_gives_up_fails_alone(desk, leaving):
    calls = {job: desk.join(job) for job in (1, 2, 3)}
    desk.gone.add(leaving)
    assert isinstance(calls.pop(leaving).exception(), CancelledError)
    desk.go.set()
    assert [call.result() for call in calls.values()] == [2 * job for job in calls]
    assert desk.groups == [list(calls)]


def test_a_failed_commit_fails_its_whole_group(desk):
    calls, desk.fault = [desk.join(job) for job in (1, 2)], UnavailableError()
    desk.go.set()
    assert [call.exception() for call in calls] == [desk.fault] * 2

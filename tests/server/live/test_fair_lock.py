import threading

import pytest

from admitd.radio.tiles import carry_on
from admitd.server.live.fair_lock import FairLock


def order_of(head_starts_s):
    """The order in which takers, who queue one after another, get the turn."""
    turns, order, threads = FairLock(), [], []

    def take(number, queued):
        with turns.take(queued.set, head_start_s=head_starts_s[number]):
            order.append(number)

    with turns.take(carry_on):
        for number in range(len(head_starts_s)):
            threads.append(
                threading.Thread(target=take, args=(number, queued := threading.Event()))
            )
            threads[-1].start()
            queued.wait()
    for thread in threads:
        thread.join()
    return order


def test_the_urgent_go_first_and_the_rest_in_order():
    assert order_of([0, 0, 1000, 0]) == [2, 0, 1, 3]


def test_a_head_start_does_not_pass_one_who_has_waited_longer():
    assert order_of([0, 1e-9]) == [0, 1]


def test_takers_who_give_up_leave_the_queue():
    def give_up():
        raise TimeoutError

    turns = FairLock()
    with turns.take(carry_on):
        with turns.take(carry_on, timeout_s=0.01) as taken:
            assert not taken
        with pytest.raises(TimeoutError), turns.take(give_up):
            pytest.fail("took a turn that was held")
    with turns.take(carry_on, timeout_s=0) as taken:
        assert taken

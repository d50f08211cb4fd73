"""Clients whose news comes late, or only with renewals."""

import threading
import time

from admitd.client import Client


class LateClient(Client):
    """Its watches bring each change `delay_s` after the commit, and none while `hearing` is off."""

    def __init__(self, address, delay_s=0.0):
        super().__init__(address)
        self.delay_s = delay_s
        self.hearing = threading.Event()
        self.hearing.set()

    def watch(self, band, **keywords):
        return _LateWatch(super().watch(band, **keywords), self)

    def close(self):
        self.hearing.set()
        super().close()


class _LateWatch:
    def __init__(self, watch, client):
        self._watch, self._client, self.close = watch, client, watch.close

    def __iter__(self):
        for change in self._watch:
            due_s = change.time.ToNanoseconds() / 1e9 + self._client.delay_s
            time.sleep(max(due_s - time.time(), 0))
            self._client.hearing.wait()
            yield change

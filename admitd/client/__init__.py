"""The Python client. Failed calls raise the errors of `admitd.errors`."""

from admitd.client._channel import Tls
from admitd.client._client import Client
from admitd.client._keeper import LeaseKeeper
from admitd.client._notices import Notice, Setback, StopReason
from admitd.client._watch import Watch

__all__ = ["Client", "LeaseKeeper", "Notice", "Setback", "StopReason", "Tls", "Watch"]

"""The API's unary RPCs by name, with their message types, as the proto declares them."""

from typing import Any, NamedTuple

from admitd.v1 import admission_pb2 as pb

SERVICE = pb.DESCRIPTOR.services_by_name["AdmissionService"]


class Method(NamedTuple):
    """The message classes of one RPC."""

    request_type: Any
    response_type: Any


UNARY_METHODS = {
    method.name: Method(getattr(pb, method.input_type.name), getattr(pb, method.output_type.name))
    for method in SERVICE.methods
    if not method.server_streaming
}


def band_name(request: Any) -> str:
    """The band that a request is about; empty for ListBands."""
    band = getattr(request, "band", "")
    return band if isinstance(band, str) else str(band.name)

"""gRPC server reflection, by which tools such as grpcurl learn the API from the daemon."""

from collections.abc import Iterable
from functools import cache

import grpc
from google.protobuf import descriptor_pb2, descriptor_pool
from grpc_reflection.v1alpha import reflection, reflection_pb2

_V1_PACKAGE = "grpc.reflection.v1"
_SERVICES = (f"{_V1_PACKAGE}.ServerReflection", reflection.SERVICE_NAME)


def add_reflection(server: grpc.aio.Server, service_names: Iterable[str]) -> None:
    """Serves reflection v1 and v1alpha. The library has only v1alpha, with the same messages."""
    _declare_v1()
    servicer = reflection.aio.ReflectionServicer([*service_names, *_SERVICES])
    methods = {
        "ServerReflectionInfo": grpc.stream_stream_rpc_method_handler(
            servicer.ServerReflectionInfo,
            reflection_pb2.ServerReflectionRequest.FromString,
            reflection_pb2.ServerReflectionResponse.SerializeToString,
        )
    }
    server.add_generic_rpc_handlers(
        [grpc.method_handlers_generic_handler(name, methods) for name in _SERVICES]
    )


@cache
def _declare_v1() -> None:
    """Registers a descriptor for v1, since tools fetch the descriptor of every listed service."""
    file = descriptor_pb2.FileDescriptorProto.FromString(reflection_pb2.DESCRIPTOR.serialized_pb)
    old_package = file.package
    file.name, file.package = "grpc/reflection/v1/reflection.proto", _V1_PACKAGE
    file.ClearField("options")
    for message in file.message_type:
        for field in message.field:
            if field.type_name:
                field.type_name = field.type_name.replace(old_package, _V1_PACKAGE)
    for method in file.service[0].method:
        method.input_type = method.input_type.replace(old_package, _V1_PACKAGE)
        method.output_type = method.output_type.replace(old_package, _V1_PACKAGE)
    descriptor_pool.Default().AddSerializedFile(file.SerializeToString())

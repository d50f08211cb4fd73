"""What a tool such as grpcurl can learn from a daemon."""

import pytest
from google.protobuf.descriptor_pb2 import FileDescriptorProto
from grpc_reflection.v1alpha.reflection_pb2 import ServerReflectionRequest, ServerReflectionResponse


@pytest.mark.parametrize("version", ["v1", "v1alpha"])
def test_every_listed_service_and_the_error_details_can_be_described(daemon, version):
    service = f"grpc.reflection.{version}.ServerReflection"
    stream = daemon.channel.stream_stream(
        f"/{service}/ServerReflectionInfo",
        ServerReflectionRequest.SerializeToString,
        ServerReflectionResponse.FromString,
    )

    def ask(**question):
        [answer] = stream(iter([ServerReflectionRequest(**question)]))
        return answer

    names = {each.name for each in ask(list_services="").list_services_response.service}
    assert {service, "admitd.v1.AdmissionService", "grpc.health.v1.Health"} <= names
    for name in (*names, "google.rpc.BadRequest"):
        files = ask(file_containing_symbol=name).file_descriptor_response.file_descriptor_proto
        assert FileDescriptorProto.FromString(files[0]).package == name.rpartition(".")[0]

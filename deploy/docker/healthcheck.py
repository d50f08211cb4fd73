"""The image's health check: exits 0 if the daemon at ADMITD_HEALTH_LISTEN is serving."""

import os
import sys

import grpc
from grpc_health.v1 import health_pb2, health_pb2_grpc

address = os.environ["ADMITD_HEALTH_LISTEN"]
with grpc.insecure_channel(address, [("grpc.enable_http_proxy", 0)]) as channel:
    try:
        answer = health_pb2_grpc.HealthStub(channel).Check(health_pb2.HealthCheckRequest(), 3)
    except grpc.RpcError as error:
        sys.exit(f"{address} does not answer: {error.code().name}")
if answer.status != health_pb2.HealthCheckResponse.SERVING:
    sys.exit(f"{address} is not serving")

"""The daemon: its write path, gRPC front, access control, metrics and request log."""

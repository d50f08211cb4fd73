"""The daemon: its write path, gRPC handlers, access control, metrics and request log."""

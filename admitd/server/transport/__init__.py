"""How calls arrive: ports, TLS, roles, gRPC handlers and their threads."""

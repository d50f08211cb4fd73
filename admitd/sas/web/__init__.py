"""The gateway's ports: HTTP and TLS, the radios' and the operator's requests, and metrics."""

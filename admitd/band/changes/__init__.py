"""The writes that grant nothing, and the revocations that they may need."""

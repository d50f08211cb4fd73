"""The loss between two radios: a model for all pairs, and the rules that go before it."""

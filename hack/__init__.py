"""Tooling that is not shipped: the local cluster and the demo that runs on it."""

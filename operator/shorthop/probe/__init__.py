"""Measured latency: the probe process, and the collector that the operator pulls figures with.

Nothing here talks to Kubernetes. The operator says where the probes are and stores the figures.
"""

from shorthop.probe.client import Target
from shorthop.probe.collector import Collector
from shorthop.probe.server import run, serve
from shorthop.probe.signing import read_key

__all__ = ["Collector", "Target", "read_key", "run", "serve"]

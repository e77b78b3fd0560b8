"""The largest inputs that Shorthop accepts. Past them it refuses instead of slowing to a halt."""

NODES = 10_000
SITES = 10_000
LINKS = 50_000
DEVICES = 200_000
COMPONENTS = 256
FLOWS = 2_048
PATH_LENGTH = 512
REPLICAS = 5_000
EXPRESSIONS = 64
"""In one of Shorthop's own label selectors."""
DEPTH = 64
"""Of a template or a plugin's options."""
CLAIMS = 50_000
"""Of one StatefulSet."""
UNDECLARED_SITES = 2_000
"""Without an EdgeNetwork: sites that only devices name."""

# Of one app.
APP_REPLICAS = 20_000
SLAS = 1_024
RESOURCES = 64
ASSIGNMENTS = 2_000_000
"""Devices times OnDemand and PerDevice components."""
DEVICE_LATENCIES = 20_000_000
"""Sites times different `latencies` tables."""

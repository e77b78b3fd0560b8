"""The largest inputs that Shorthop accepts. Past them it refuses instead of slowing to a halt."""

NODES = 10_000
SITES = 10_000
LINKS = 50_000
DEVICES = 200_000
COMPONENTS = 256
FLOWS = 2_048
PATH_LENGTH = 512
REPLICAS = 5_000

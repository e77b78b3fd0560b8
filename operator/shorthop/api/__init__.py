"""The resources as users write them: schemas, units, reasons and the CRDs made from them."""

GROUP = "shorthop.dev"
VERSION = "v1alpha1"
API_VERSION = f"{GROUP}/{VERSION}"

PLURALS = {
    "EdgeNetwork": "edgenetworks",
    "EdgeDevice": "edgedevices",
    "EdgeApp": "edgeapps",
    "LatencySLA": "latencyslas",
    "EdgeQuery": "edgequeries",
}

NETWORK_NAME = "default"
SCHEDULER_NAME = "shorthop"
DEVICES = "devices"
"""The reserved name by which flows and paths refer to an app's devices."""

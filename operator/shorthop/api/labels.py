"""The labels and annotations that Shorthop reads and writes."""

from shorthop.api import GROUP

APP = f"{GROUP}/app"
COMPONENT = f"{GROUP}/component"
INSTANCE = f"{GROUP}/instance"
NODE_ID = f"{GROUP}/node-id"
"""A digest of the planned node's name. It tells an instance's two pods apart while it moves."""
QUERY = f"{GROUP}/query"
MANAGED_BY = "app.kubernetes.io/managed-by"

SHARED = "Shared"
"""The `app` label of a shared component. No app can have this name, as it has a capital."""

TEMPLATE_DIGEST = f"{GROUP}/template-digest"
"""On a pod: the component template that it was made from."""
APPLIED_DIGEST = f"{GROUP}/applied-digest"
"""On a Deployment or Service: what the operator last applied, so that it need not do so again."""

SPEED = f"{GROUP}/speed"
LOCATION = f"{GROUP}/location"
MAX_DEVICES = f"{GROUP}/max-devices"
INGRESS_BANDWIDTH = f"{GROUP}/ingress-bandwidth"
EGRESS_BANDWIDTH = f"{GROUP}/egress-bandwidth"

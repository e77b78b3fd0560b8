"""Names and digests for the objects that Shorthop makes.

Running pods depend on every result here: a change would rename or restart them on upgrade.
"""

import hashlib
import json
import re

_MAX_LENGTH = 63


def digest(value: object, length: int = 16) -> str:
    """A stable hash of JSON-like data."""
    text = json.dumps(value, sort_keys=True, separators=(",", ":"), default=str)
    return hashlib.sha256(text.encode()).hexdigest()[:length]


def label_value(name: str) -> str:
    """An object's name as a label value, which may be only a quarter as long."""
    return name if len(name) <= _MAX_LENGTH else f"{name[:52]}-{digest(name, 10)}"


def object_name(*readable: str, unique: tuple[str, ...] = ()) -> str:
    """A name fit for a Service: the readable parts, cut to size, and a hash of all the parts."""
    stem = re.sub(r"[^a-z0-9]+", "-", "-".join(readable).lower())
    if not stem[0].isalpha():
        stem = f"x{stem}"
    return f"{stem[:42].rstrip('-')}-{digest([readable, unique], 8)}"


def host_variable(component: str) -> str:
    """The environment variable that gives callers a component's DNS name."""
    return f"SHORTHOP_{component.upper().replace('-', '_')}_HOST"

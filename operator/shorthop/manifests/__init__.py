"""Files in, Kubernetes objects out: encodings, YAML, JSON and lists. No schema is checked here."""

from shorthop.manifests.documents import Document
from shorthop.manifests.files import parse, read, read_bytes, source_name
from shorthop.manifests.objects import Manifest, objects_in
from shorthop.manifests.text import decode

__all__ = [
    "Document",
    "Manifest",
    "decode",
    "objects_in",
    "parse",
    "read",
    "read_bytes",
    "source_name",
]

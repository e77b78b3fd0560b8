"""From paths to manifests."""

import json
import os
import re
import sys
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import BinaryIO

from shorthop.api.errors import InputError
from shorthop.manifests.documents import Document
from shorthop.manifests.json_parser import parse_json
from shorthop.manifests.objects import Manifest, objects_in
from shorthop.manifests.text import decode
from shorthop.manifests.yaml_parser import parse_yaml

MAX_FILE_BYTES = 256 * 2**20
_SUFFIXES = (".yaml", ".yml", ".json")


def read(paths: Sequence[str]) -> list[Manifest]:
    """The objects in files, folders or `-`, in input order. A file named twice is read once."""
    manifests: list[Manifest] = []
    seen: set[str] = set()
    for path in paths:
        for file in _files(path):
            identity = file if file == "-" else os.path.realpath(file)
            if identity not in seen:
                seen.add(identity)
                source = source_name(file)
                for document in parse(decode(read_bytes(file), source), source):
                    manifests += objects_in(document, source)
    return manifests


def parse(text: str, source: str) -> list[Document]:
    """The documents of a YAML or JSON text, whether or not they are Kubernetes objects."""
    if not re.match(r"\s*[{\[]", text):
        return parse_yaml(text, source)
    try:
        return parse_json(text, source)
    except json.JSONDecodeError as error:
        # YAML would read `// note` as part of the next key, and so lose that key's value.
        if text.startswith(("//", "/*"), error.pos):
            cause = "JSON has no comments; remove this one"
            raise InputError("", "", cause, f"{source}:{error.lineno}") from None
        return parse_yaml(text, source)


def source_name(path: str) -> str:
    """What messages call the file."""
    return "<stdin>" if path == "-" else path.encode(errors="replace").decode()


def read_bytes(path: str) -> bytes:
    """The content of a file, or of standard input for `-`."""
    try:
        if path == "-":
            return _bounded(sys.stdin.buffer, path)
        with open(path, "rb") as file:
            return _bounded(file, path)
    except OSError as error:
        raise _unreadable(error, path) from None


def _bounded(file: BinaryIO, path: str) -> bytes:
    data = bytearray()
    while chunk := file.read(2**20):
        data += chunk
        if len(data) > MAX_FILE_BYTES:
            cause = f"is larger than {MAX_FILE_BYTES // 2**20} MiB; split it"
            raise InputError("", "", cause, source_name(path))
    return bytes(data)


def _files(path: str) -> list[str]:
    if path == "-" or not os.path.isdir(path):
        return [path]
    try:
        files = list(_walk(Path(path), set()))
    except OSError as error:
        raise _unreadable(error, str(error.filename or path)) from None
    if not files:
        raise InputError("", "", "the folder has no .yaml, .yml or .json file", source_name(path))
    return files


def _walk(folder: Path, visited: set[Path]) -> Iterator[str]:
    visited.add(folder.resolve())
    for entry in sorted(folder.iterdir()):
        if entry.name.startswith("."):
            continue
        if entry.is_dir():
            if entry.resolve() not in visited:
                yield from _walk(entry, visited)
        elif entry.suffix.lower() in _SUFFIXES and (entry.is_file() or not entry.exists()):
            yield str(entry)  # a dangling link is reported when read; a pipe would block


def _unreadable(error: OSError, path: str) -> InputError:
    return InputError("", "", f"cannot be read: {error.strerror or error}", source_name(path))

"""The flags that several commands share, and the readers of their values."""

import json
import math
import re
from collections.abc import Sequence
from dataclasses import dataclass
from enum import StrEnum
from typing import Annotated

import typer

from shorthop.api.errors import InputError
from shorthop.api.units import parse_duration_ms

_PATHS = "Files or folders of manifests, or - for standard input."
_CLUSTER_FLAG = "Read the live cluster and lay the files, if any, over it. Nothing is written."


class Format(StrEnum):
    TABLE = "table"
    JSON = "json"


Paths = Annotated[list[str] | None, typer.Argument(metavar="[PATH]...", help=_PATHS)]
RequiredPaths = Annotated[list[str], typer.Argument(metavar="PATH...", help=_PATHS)]
Output = Annotated[Format, typer.Option("--output", "-o", help="The form of the output.")]
Namespace = Annotated[
    str | None,
    typer.Option(
        "--namespace", "-n", metavar="NAME", help="The namespace of objects that name none."
    ),
]
Cluster = Annotated[bool, typer.Option("--cluster", help=_CLUSTER_FLAG)]
Context = Annotated[str | None, typer.Option(metavar="NAME", help="The kubeconfig's context.")]
Kubeconfig = Annotated[
    str | None,
    typer.Option(metavar="FILE", help="Instead of $KUBECONFIG or ~/.kube/config."),
]
WithoutNodes = Annotated[
    list[str] | None,
    typer.Option("--without-node", metavar="NAME", help="Plan as if it were lost. Repeatable."),
]
Plugin = Annotated[str | None, typer.Option(metavar="NAME", help="The plugin for every app.")]
Options = Annotated[
    list[str] | None,
    typer.Option("--option", metavar="KEY=VALUE", help="An option for every app. Repeatable."),
]


@dataclass(frozen=True)
class Input:
    """Where a command's objects come from."""

    paths: Sequence[str] = ()
    namespace: str | None = None
    cluster: bool = False
    context: str | None = None
    kubeconfig: str | None = None
    without_nodes: Sequence[str] = ()

    def __post_init__(self) -> None:
        check_namespace("--namespace", self.namespace)
        if self.cluster:
            return
        for flag, value in (("--context", self.context), ("--kubeconfig", self.kubeconfig)):
            if value is not None:
                raise InputError("", flag, "has no effect on files alone; add --cluster")
        if not self.paths:
            raise InputError("", "", "name a file, a folder or -, or add --cluster")


def check_namespace(flag: str, name: str | None) -> None:
    if name is not None and not re.fullmatch(r"[a-z0-9]([-a-z0-9]{0,61}[a-z0-9])?", name):
        cause = f"{name!r} is not a namespace: up to 63 lower-case letters, digits and inner dashes"
        raise InputError("", flag, cause)


def read_options(pairs: Sequence[str] | None) -> dict[str, object]:
    """`seed=3` is a number and `spare=true` a boolean, as in JSON; anything else is text."""
    options: dict[str, object] = {}
    for pair in pairs or ():
        key, equals, text = (part.strip() for part in pair.partition("="))
        if not (key and equals):
            raise InputError("", "--option", f"{pair!r} is not KEY=VALUE, such as timeLimit=5s")
        try:
            options[key] = json.loads(text, parse_constant=str)
        except (ValueError, RecursionError):
            options[key] = text
    return options


def read_seconds(flag: str, text: str, *, may_be_zero: bool = False) -> float:
    try:
        seconds = parse_duration_ms(text) / 1000
    except ValueError as error:
        raise InputError("", flag, str(error)) from None
    if not (seconds or may_be_zero):
        raise InputError("", flag, "must be longer than 0s")
    return seconds


def read_number(flag: str, value: float, least: float, most: float = math.inf) -> float:
    if not (math.isfinite(value) and least <= value <= most):
        span = f"at least {least:g}" if math.isinf(most) else f"from {least:g} to {most:g}"
        raise InputError("", flag, f"must be {span}, not {value:g}")
    return value


def read_address(flag: str, text: str) -> tuple[str, int]:
    match = re.fullmatch(r"(?:\[([^\s\[\]]+)\]|([^\s:/\[\]]+)):([0-9]{1,5})", text)
    if not match or int(match[3]) > 65535:
        cause = f"{text!r} is not HOST:PORT, such as 127.0.0.1:8080 or [::1]:8080"
        raise InputError("", flag, cause)
    return match[1] or match[2], int(match[3])

"""Who calls whom, judged by the Service addresses in each workload's settings."""

import re
from collections.abc import Iterator
from typing import NamedTuple

import networkx as nx

from shorthop.convert.workloads import Namespace, Setting, Workload

# Not part of a longer word or of a path, and not a URL's scheme or user, or a key before `=`.
_HOST = re.compile(
    r"(?:(?<=://)|(?<=:///)|(?<![-\w./$]))(?P<host>[a-z0-9](?:[-a-z0-9.]{0,251}[a-z0-9])?)"
    r"(?![-\w=]|\.\w|://|[^\s/,@]{0,200}@)(?::(?P<port>[0-9]{1,5})\b)?"
)
_INJECTED = re.compile(r"\$[({]?([A-Z0-9_]{1,63})_SERVICE_HOST\b")
_ASKS_FOR_ADDRESS = re.compile(
    r"(?:host(?:_?name)?|addr(?:ess)?|ur[li]|server|service|endpoint|broker|upstream|backend|target"
    r"|peer|seed|master|primary|(?<!\S)-h)(?:e?s)?[\"']?[=: ]+[\"'\[]*(?:[-\w.:]+, ?)*$",
    re.IGNORECASE,
)


class Calls(NamedTuple):
    flows: dict[tuple[Workload, Workload], str]
    """The setting that shows each caller's call."""
    unresolved: list[str]
    """Sentences on addresses that lead to no workload of the namespace."""


def infer_calls(own: str, namespaces: dict[str, Namespace]) -> Calls:
    calls = Calls({}, [])
    for caller in namespaces[own].workloads:
        for setting in caller.settings:
            for home, name in _addresses(setting, own, namespaces):
                service = namespaces[home].services.get(name) if home in namespaces else None
                if home == own and service and service.workloads:
                    for callee in service.workloads:
                        if callee is not caller:
                            calls.flows.setdefault((caller, callee), setting.origin)
                    continue
                why = "no workload here serves" if home == own else f"is in namespace {home}"
                note = f"{caller.name} calls {name} ({setting.origin}), which {why}."
                if note not in calls.unresolved and not setting.secret:
                    calls.unresolved.append(note)
    return calls


def _addresses(
    setting: Setting, own: str, namespaces: dict[str, Namespace]
) -> Iterator[tuple[str, str]]:
    """Namespace and name of each Service that is used as an address, not merely mentioned."""
    services = namespaces[own].services
    for variable in _INJECTED.findall(setting.text):
        if (name := variable.lower().replace("_", "-")) in services:
            yield own, name
    for match in _HOST.finditer(setting.text):
        parts, port = match["host"].split("."), match["port"]
        before = setting.text[max(match.start() - 200, 0) : match.start()]
        if "svc" in parts[2:4]:  # [pod.]service.namespace.svc[.domain]
            name, home = parts[: parts.index("svc", 2)][-2:]
            yield home, name
        elif len(parts) in (2, 3) and (home := parts[-1]) in namespaces:
            if parts[-2] in namespaces[home].services:  # [pod.]service.namespace
                yield home, parts[-2]
        elif len(parts) == 2 and parts[1] in services:
            if re.fullmatch(r".+-[0-9]+", parts[0]):  # a StatefulSet's pod.service
                yield own, parts[1]
        elif len(parts) == 1:
            name = parts[0]
            if name not in services and not port:
                continue
            expected = before.endswith(("://", ":///", "@")) or _ASKS_FOR_ADDRESS.search(before)
            if name in services:
                if expected or port in services[name].ports:
                    yield own, name
            elif expected and name[0].isalpha() and name != "localhost":
                yield own, name


def longest_chain(flows: list[tuple[str, str]], entries: list[str]) -> list[str]:
    """The longest run of calls from one of `entries`, leaving out the calls that close a cycle."""
    graph = nx.DiGraph(flows)
    chains = []
    for entry in entries:
        finished = list(nx.dfs_postorder_nodes(graph, entry))
        chain_from: dict[str, list[str]] = {}
        for caller in finished:  # a callee that is not finished yet lies back along a cycle
            onward = [chain_from[callee] for callee in graph[caller] if callee in chain_from]
            chain_from[caller] = [caller, *max(onward, key=len, default=[])]
        chains.append(chain_from[entry])
    return max(chains, key=len)

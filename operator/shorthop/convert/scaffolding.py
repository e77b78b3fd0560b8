"""A first EdgeApp and LatencySLA for workloads that already exist."""

import json
import re
import shlex
from collections.abc import Sequence

from shorthop.api import API_VERSION, DEVICES, SCHEDULER_NAME, limits
from shorthop.api.errors import InputError
from shorthop.api.schema import DNS_LABEL
from shorthop.convert.calls import Calls, infer_calls, longest_chain
from shorthop.convert.names import unique_label
from shorthop.convert.workloads import Namespace, Workload, survey
from shorthop.convert.yaml_text import comment, remark, scalar
from shorthop.manifests import Manifest

_PATCH = json.dumps(
    {"spec": {"template": {"spec": {"schedulerName": SCHEDULER_NAME}}}}, separators=(",", ":")
)


def scaffold(objects: Sequence[Manifest], name: str | None = None) -> str:
    """Commented YAML that is valid as it stands: an EdgeApp and a LatencySLA for each namespace.

    Without a `name`, an app is named after the component at which requests enter it.
    """
    if name is not None and not (len(name) <= 63 and re.fullmatch(DNS_LABEL, name)):
        cause = f"{name!r} must be at most 63 lower-case letters, digits and inner dashes"
        raise InputError("", "--name", cause)
    namespaces = survey(objects)
    drafts = [
        _Draft(key, namespace, infer_calls(key, namespaces), name)
        for key, namespace in namespaces.items()
        if namespace.workloads
    ]
    if not drafts:
        raise InputError("", "", "the input has no Deployment or StatefulSet to place")
    documents = [lines for draft in drafts for lines in (draft.app(), draft.sla())]
    return "---\n".join("\n".join(lines) + "\n" for lines in documents)


class _Draft:
    def __init__(self, key: str, namespace: Namespace, calls: Calls, name: str | None) -> None:
        for count, limit, what in (
            (len(namespace.workloads), limits.COMPONENTS, "workloads"),
            (len(calls.flows), limits.FLOWS, "flows"),
        ):
            if count > limit:
                cause = f"has {count} {what}, and an app at most {limit}; give one app's files"
                raise InputError(f"namespace {key}", "", cause)
        self._namespace = namespace
        self._stated = key if namespace.is_stated else None
        self._unresolved = calls.unresolved
        taken = {DEVICES}
        self._components = {each: unique_label(each.name, taken) for each in namespace.workloads}
        self._flows = {
            (self._components[caller], self._components[callee]): origin
            for (caller, callee), origin in calls.flows.items()
        }
        self._chain = self._main_chain()
        self._name = name or self._chain[0]

    def _main_chain(self) -> list[str]:
        """From a component that is exposed, or failing that from whichever leads furthest."""
        exposed = [
            self._components[workload]
            for name, service in self._namespace.services.items()
            if name in self._namespace.exposed
            for workload in service.workloads
        ]
        if not self._flows:
            return (exposed or list(self._components.values()))[:1]
        callers = list(dict.fromkeys(caller for caller, _ in self._flows))
        return longest_chain(list(self._flows), [c for c in exposed if c in callers] or callers)

    def app(self) -> list[str]:
        entry = scalar(self._chain[0])
        # Without flows, the only hop that an SLA can have is the one from the devices.
        off = "# " if self._flows else ""
        lines = [
            *self._scheduler_advice(),
            *self._head("EdgeApp", self._name),
            *comment("The EdgeDevices (cameras, tills, robots) that the app serves.", "  "),
            f"  {off}devices: {{matchLabels: {{app: {scalar(self._name)}}}}}",
            "  components:",
        ]
        if left_out := ", ".join(self._namespace.left_out):
            lines += comment(f"Left to kube-scheduler: {left_out}.", "    ")
        lines += comment("Add processingTime, such as 5ms, where a request spends time.", "    ")
        for workload, component in self._components.items():
            lines += [
                f"    - name: {scalar(component)}",
                f"      workloadRef: {{kind: {workload.kind}, name: {scalar(workload.name)}}}",
            ]
        found = "Found in the settings named. Add bandwidth, such as 5M, to reserve it on links."
        none_found = "No calls between the workloads were found. Add them as {from: a, to: b}."
        lines += ["  flows:", *comment(found if self._flows else none_found, "    ")]
        lines.append(f"    {off}- {{from: {DEVICES}, to: {entry}}}")
        for (caller, callee), origin in self._flows.items():
            lines.append(f"    - {{from: {scalar(caller)}, to: {scalar(callee)}}}{remark(origin)}")
        return lines + [line for note in self._unresolved for line in comment(note, "    ")]

    def sla(self) -> list[str]:
        chain = self._chain if self._flows else [DEVICES, *self._chain]
        advice = "A request and its answer, along the longest chain of calls that was found."
        if self._flows:
            advice += f" With devices and their flow switched on, add {DEVICES} at both ends."
        return [
            *self._head("LatencySLA", self._name),
            f"  app: {scalar(self._name)}",
            *comment(advice, "  "),
            f"  path: [{', '.join(map(scalar, chain + chain[-2::-1]))}]",
            f"  max: 100ms{remark('a placeholder: set the limit that you need')}",
            f"  # preferred: 50ms{remark('what to aim for where there is room')}",
        ]

    def _head(self, kind: str, name: str) -> list[str]:
        namespace = f", namespace: {scalar(self._stated)}" if self._stated else ""
        metadata = f"metadata: {{name: {scalar(name)}{namespace}}}"
        return [f"apiVersion: {API_VERSION}", f"kind: {kind}", metadata, "spec:"]

    def _scheduler_advice(self) -> list[str]:
        waiting = [workload for workload in self._components if not workload.uses_shorthop]
        if not waiting:
            return comment(f"Every workload already says `schedulerName: {SCHEDULER_NAME}`.")
        advice = (
            f"Shorthop binds only pods that say `schedulerName: {SCHEDULER_NAME}`. Set that in "
            "each workload's pod template (most Helm charts have a value for it), or apply this "
            "file and then patch the workloads, which replaces their pods:"
        )
        return [*comment(advice), "#", f"#   {self._patch_command(waiting)}", "#"]

    def _patch_command(self, workloads: list[Workload]) -> str:
        namespace = ["-n", self._stated] if self._stated else []
        targets = [f"{workload.kind.lower()}/{workload.name}" for workload in workloads]
        return shlex.join(["kubectl", *namespace, "patch", *targets, "--type=merge", "-p", _PATCH])

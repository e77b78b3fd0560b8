"""kwok's stages: what a simulated kubelet does with its node and pods.

A pod is Ready at once, and a Job's pod succeeds at once, unless its annotation (or else its
label) `sim.shorthop.dev/behaviour` says otherwise. The value may change while the pod runs:

    unready   it runs but is not Ready
    run       a Job's pod keeps running
    fail      it starts, then exits with 1
    reject    the kubelet refuses it: phase Failed, never started
    normal    the default

The annotation `sim.shorthop.dev/on-nodes: a,b` confines the behaviour to those nodes.
"""

from hack.localcluster.api import Json

BEHAVIOUR = "sim.shorthop.dev/behaviour"
ON_NODES = "sim.shorthop.dev/on-nodes"
REJECTED = {
    "phase": "Failed",
    "reason": "UnexpectedAdmissionError",
    "message": "Pod was rejected by the simulated kubelet",
}

# A jq program that names the one stage due for a pod, since kwok draws lots among several.
_DUE = f"""
.spec.nodeName as $node
| (if .metadata.annotations["{ON_NODES}"] // $node | split(",") | any(. == $node)
   then .metadata.annotations["{BEHAVIOUR}"] // .metadata.labels["{BEHAVIOUR}"]
   else null end) as $behaviour
| any(.metadata.ownerReferences[]?; .kind == "Job") as $job
| any(.status.conditions[]?; .type == "Ready" and .status == "True") as $ready
| .status.phase as $phase
| if .metadata.deletionTimestamp then
    (if $job and $phase == "Running" then "fail" else "delete" end)
  elif $phase == "Pending" then
    (if $behaviour == "reject" or $behaviour == "unready" then $behaviour else "ready" end)
  elif $phase != "Running" then "none"
  elif $behaviour == "fail" then "fail"
  elif $behaviour == "unready" then (if $ready then "unready" else "none" end)
  elif $job and $behaviour != "run" then "succeed"
  elif $ready then "none"
  else "ready" end
"""

_NODE_READY = """
conditions:
{{ range NodeConditions }}
- type: {{ Quote .type }}
  status: {{ Quote .status }}
  reason: {{ Quote .reason }}
  message: {{ Quote .message }}
  lastHeartbeatTime: {{ Quote Now }}
  lastTransitionTime: {{ Quote Now }}
{{ end }}
{{ if not .status.addresses }}
addresses: [{type: InternalIP, address: {{ Quote NodeIP }} }]
{{ end }}
"""

_POD = """
{{ $started := or .status.startTime Now }}
phase: %(phase)s
startTime: {{ Quote $started }}
conditions:
- {type: Initialized, status: "True", lastTransitionTime: {{ Quote $started }} }
- {type: ContainersReady, status: "%(ready)s", lastTransitionTime: {{ Quote Now }} }
- {type: Ready, status: "%(ready)s", lastTransitionTime: {{ Quote Now }} }
containerStatuses:
{{ range .spec.containers }}
- name: {{ Quote .name }}
  image: {{ Quote .image }}
  ready: %(ready)s
  restartCount: 0
  state: %(state)s
{{ end }}
{{ if not .status.podIP }}
hostIP: {{ NodeIPWith .spec.nodeName | Quote }}
{{ $host := or .spec.hostNetwork false }}
podIP: {{ PodIPWith .spec.nodeName $host .metadata.uid .metadata.name .metadata.namespace | Quote }}
{{ end }}
"""


def stages() -> list[Json]:
    """The documents of kwok's --config file."""
    node_ready = 'any(.status.conditions[]?; .type == "Ready" and .status == "True")'
    running = "{running: {startedAt: {{ Quote $started }} }}"
    templates = {
        "ready": _POD % {"phase": "Running", "ready": True, "state": running},
        "unready": _POD % {"phase": "Running", "ready": False, "state": running},
        "succeed": _POD % {"phase": "Succeeded", "ready": False, "state": _ended(0, "Completed")},
        "fail": _POD % {"phase": "Failed", "ready": False, "state": _ended(1, "Error")},
        "reject": "\n".join(f"{key}: {value}" for key, value in REJECTED.items()),
    }
    return [
        _stage("Node", node_ready, "false", {"statusTemplate": _NODE_READY}),
        _stage("Pod", _DUE, "delete", {"delete": True}),
        *(_stage("Pod", _DUE, name, {"statusTemplate": text}) for name, text in templates.items()),
    ]


def _ended(exit_code: int, reason: str) -> str:
    times = "startedAt: {{ Quote $started }}, finishedAt: {{ Quote Now }}"
    return f"{{terminated: {{exitCode: {exit_code}, reason: {reason}, {times} }} }}"


def _stage(kind: str, query: str, answer: str, action: Json) -> Json:
    return {
        "apiVersion": "kwok.x-k8s.io/v1alpha1",
        "kind": "Stage",
        "metadata": {"name": f"{kind.lower()}-{answer}"},
        "spec": {
            "resourceRef": {"apiGroup": "v1", "kind": kind},
            "selector": {
                "matchExpressions": [{"key": query, "operator": "In", "values": [answer]}]
            },
            "next": action,
        },
    }

"""A valid cluster with every kind that planning reads, and nearly every field."""

from shorthop import synthetic as make
from shorthop.api import labels
from shorthop.model.pod_shape import REQUIRED
from shorthop.model.record import Instance, Layout, Record

TIME = "2026-01-01T00:00:00Z"
PLACE = {"latitude": 50.1, "longitude": 8.7}


def _selector():
    expression = {"key": "tier", "operator": "NotIn", "values": ["x"]}
    return {"matchLabels": {"role": "camera"}, "matchExpressions": [expression]}


def _node_selector():
    term = {
        "matchExpressions": [{"key": "size", "operator": "Gt", "values": ["1"]}],
        "matchFields": [{"key": "metadata.name", "operator": "NotIn", "values": ["x"]}],
    }
    return {"nodeSelectorTerms": [term]}


def _pod_term():
    return {
        "labelSelector": _selector(),
        "topologyKey": make.ZONE,
        "namespaces": ["default"],
        "namespaceSelector": {},
        "matchLabelKeys": ["role"],
    }


def _claim():
    return {"storageClassName": "local", "accessModes": ["ReadWriteOnce"]}


def _pod():
    resources = {"requests": {"cpu": "100m"}, "limits": {"memory": "1Mi", "example.com/gpu": 1}}
    port = {"name": "http", "containerPort": 80, "hostPort": 80, "protocol": "TCP", "hostIP": "::"}
    spread = {"maxSkew": 1, "minDomains": 1, "topologyKey": make.ZONE, "labelSelector": _selector()}
    return {
        "labels": {"role": "camera"},
        "annotations": {"kubernetes.io/ingress-bandwidth": "1M"},
        "container": {
            "resources": resources,
            "ports": [port],
            "env": [{"name": "A", "value": "b"}],
            "volumeMounts": [{"name": "data", "mountPath": "/data"}],
            "restartPolicyRules": [{"action": "Restart"}],
        },
        "initContainers": [
            {
                "name": "side",
                "image": "s",
                "restartPolicy": "Always",
                "ports": [{"containerPort": 1}],
            }
        ],
        "resources": {"limits": {"cpu": 1}},
        "hostNetwork": True,
        "runtimeClassName": "sandbox",
        "nodeSelector": {"size": "2"},
        "tolerations": [{"key": "a", "operator": "Equal", "value": "b", "effect": "NoSchedule"}],
        "affinity": {
            "nodeAffinity": {REQUIRED: _node_selector()},
            "podAffinity": {REQUIRED: [_pod_term()]},
            "podAntiAffinity": {REQUIRED: [_pod_term()]},
        },
        "topologySpreadConstraints": [spread | {"nodeTaintsPolicy": "Honor"}],
        "volumes": [
            {"name": "data", "persistentVolumeClaim": {"claimName": "data"}},
            {"name": "scratch", "ephemeral": {"volumeClaimTemplate": {"spec": _claim()}}},
        ],
    }


def _stored(kind, name, metadata=None, **body):
    return {
        "apiVersion": "v1",
        "kind": kind,
        "metadata": {"name": name, **(metadata or {})},
        **body,
    }


def _live(body, status, **metadata):
    stamp = {"uid": "1", "generation": 1, "creationTimestamp": TIME}
    return body | {"metadata": body["metadata"] | stamp | metadata, "status": status}


def _app():
    layout = Layout((Instance("web-a", "web", "a"),), ("cam",), {"web": (0,)})
    record = Record(layout, "general", 1, {("a", "b"): 1.0}, {"db": "StatefulSet/db"}, layout, 1.0)
    body = make.app(
        "shop",
        make.component("web", pod=_pod(), scale="OnDemand", maxDevices=9, processingTime="1ms"),
        make.component("cache", replicas=2, shared=True),
        make.component("db", workloadRef={"kind": "StatefulSet", "name": "db"}),
        make.component("api", workloadRef={"kind": "Deployment", "name": "api"}),
        make.component("job", scale="PerQuery", timePerMB="1s", outputRatio=0.5, maxInput="1M"),
        flows=[
            make.flow("devices", "web", "1M", dataSize="1k"),
            make.flow("web", "db", "1M", perDevice=True),
        ],
        options={"seed": 1},
        devices=_selector(),
        nodes={"matchLabels": {"size": "2"}},
        priority=1,
        traffic="Sequential",
        serviceArea={"center": PLACE, "radius": "1km"},
    )
    conditions = [{"type": "Admitted", "status": "True", "reason": "Placed"}]
    area = {"radiusMeters": 1}
    return _live(body, {"plan": record.status, "conditions": conditions, "serviceArea": area})


def _node():
    annotations = {"speed": 2, "max-devices": 9, "location": "1,2", "ingress-bandwidth": "1G"}
    spec = {"unschedulable": False, "taints": [{"key": "a", "value": "b", "effect": "NoSchedule"}]}
    node = make.node("a", "a", labels={"size": "2"}, annotations=annotations, spec=spec)
    conditions = [{"type": "Ready", "status": "False", "lastTransitionTime": TIME}]
    return _live(node, node["status"] | {"conditions": conditions, "images": [{"names": ["s"]}]})


def _running_pod():
    held = {"allocatedResources": {"cpu": "1"}, "resources": {"requests": {"cpu": "1"}}}
    status = {
        "phase": "Running",
        "containerStatuses": [{"name": "main", **held}],
        "conditions": [{"type": "PodResizePending", "reason": "Deferred"}],
        **held,
    }
    owners = [{"kind": "StatefulSet", "name": "db"}]
    return _live(make.pod("db-0", "a", **_pod()), status, ownerReferences=owners)


def cluster():
    sites = [{"name": "a", "location": PLACE, "localLatency": "1us"}]
    network = make.network(("a", "b", 1, "1G"), root="a", sites=sites, siteLabel=make.ZONE)
    claims = [{"metadata": {"name": "own"}, "spec": _claim()}]
    stateful = {"volumeClaimTemplates": claims, "ordinals": {"start": 1}}
    ours = {labels.APP: "shop", labels.COMPONENT: "web"}
    return [
        _live(network, {"measurements": [{"between": ["a", "b"], "latencyMs": 1}]}),
        _node(),
        make.node("b", "b", labels={"size": "2"}),
        _live(make.device("cam", "a", accessLatency="1ms"), {}),
        make.device("measured", latencies={"b": "1ms"}),
        make.device("located", location=PLACE),
        _app(),
        make.sla("fast", "shop", ["devices", "web", "db"], 9, preferred="1ms", overhead="1ms"),
        _live(make.resource("EdgeQuery", "query", {"app": "shop", "dataSize": "1M"}), {}),
        _running_pod(),
        make.pod("web-a", "b", labels=ours, annotations={labels.TEMPLATE_DIGEST: "old"}),
        make.workload(
            "StatefulSet", "db", 2, spec=stateful | {"template": make.template(**_pod())}
        ),
        make.workload("Deployment", "api"),
        _stored("Namespace", "default", {"labels": {"team": "a"}}),
        _stored("LimitRange", "l", spec={"limits": [{"type": "Container", "default": {"cpu": 1}}]}),
        _stored(
            "RuntimeClass",
            "sandbox",
            overhead={"podFixed": {"cpu": "1m"}},
            scheduling={"nodeSelector": {"size": "2"}, "tolerations": [{"operator": "Exists"}]},
        ),
        _stored("PersistentVolumeClaim", "data", spec=_claim() | {"volumeName": "disk"}),
        _stored(
            "PersistentVolume",
            "disk",
            {"labels": {make.ZONE: "a__b"}},
            spec={"nodeAffinity": {"required": _node_selector()}},
        ),
        _stored(
            "StorageClass",
            "local",
            provisioner="example.com/local",
            volumeBindingMode="WaitForFirstConsumer",
            allowedTopologies=[{"matchLabelExpressions": [{"key": make.ZONE, "values": ["a"]}]}],
        ),
        make.app("bystander", make.component("c"), namespace="elsewhere"),
    ]

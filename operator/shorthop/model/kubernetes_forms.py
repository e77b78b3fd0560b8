"""The form of every field that is read from Kubernetes' own kinds.

What passes here can be read without further care for types.
"""

from shorthop.model.forms import Form, boolean, fields, integer, list_of, scalar, text, word
from shorthop.model.forms import scalar_map as mapping

_TEXTS = list_of(text)


def _requirements(*operators: str) -> Form:
    operator = word("In", "NotIn", "Exists", "DoesNotExist", *operators)
    return list_of(
        fields("key operator", closed=True, key=text, operator=operator, values=list_of(scalar))
    )


def _affinity(required: Form) -> Form:
    return fields(
        "",
        "preferredDuringSchedulingIgnoredDuringExecution",
        closed=True,
        requiredDuringSchedulingIgnoredDuringExecution=required,
    )


_SELECTOR = fields(closed=True, matchLabels=mapping, matchExpressions=_requirements())
_NODE_SELECTOR = fields(
    closed=True,
    nodeSelectorTerms=list_of(
        fields(closed=True, matchExpressions=_requirements("Gt", "Lt"), matchFields=_requirements())
    ),
)
_POD_TERM = fields(
    "topologyKey",
    topologyKey=text,
    labelSelector=_SELECTOR,
    namespaces=_TEXTS,
    namespaceSelector=_SELECTOR,
    matchLabelKeys=_TEXTS,
    mismatchLabelKeys=_TEXTS,
)
_SPREAD = fields(
    "topologyKey maxSkew",
    topologyKey=text,
    maxSkew=integer,
    minDomains=integer,
    whenUnsatisfiable=word("DoNotSchedule", "ScheduleAnyway"),
    labelSelector=_SELECTOR,
    matchLabelKeys=_TEXTS,
    nodeAffinityPolicy=word("Honor", "Ignore"),
    nodeTaintsPolicy=word("Honor", "Ignore"),
)
_EFFECT = word("NoSchedule", "PreferNoSchedule", "NoExecute")
_TOLERATIONS = list_of(
    fields(
        "",
        "tolerationSeconds",
        key=text,
        operator=word("Equal", "Exists", "Gt", "Lt"),
        value=scalar,
        effect=_EFFECT,
    )
)
_RESOURCES = fields("", "claims", closed=True, requests=mapping, limits=mapping)
_PORT = fields(
    "containerPort",
    name=text,
    containerPort=integer,
    hostPort=integer,
    hostIP=text,
    protocol=word("TCP", "UDP", "SCTP"),
)
_MOUNT = "name mountPath readOnly recursiveReadOnly subPath subPathExpr mountPropagation"
_CONTAINERS = list_of(
    fields(
        "",
        """args command envFrom imagePullPolicy lifecycle livenessProbe readinessProbe resizePolicy
        securityContext startupProbe stdin stdinOnce terminationMessagePath
        terminationMessagePolicy tty volumeDevices workingDir""",
        name=text,
        image=text,
        env=list_of(fields("name", "value valueFrom", name=text)),
        ports=list_of(_PORT),
        resources=_RESOURCES,
        restartPolicy=word("Always", "OnFailure", "Never"),
        restartPolicyRules=list_of(fields("", "action exitCodes")),
        volumeMounts=list_of(fields("", f"{_MOUNT} bindMountOptions")),
    )
)
_CLAIM = fields(
    "",
    "resources selector volumeMode dataSource dataSourceRef volumeAttributesClassName",
    storageClassName=text,
    volumeName=text,
    accessModes=_TEXTS,
)
_LABELLED = fields("", "name namespace", labels=mapping, annotations=mapping)
_VOLUME = fields(
    "name",
    name=text,
    persistentVolumeClaim=fields("claimName", "readOnly", claimName=text),
    ephemeral=fields(
        "volumeClaimTemplate", volumeClaimTemplate=fields(metadata=_LABELLED, spec=_CLAIM)
    ),
)


def _pod_spec(required: str) -> Form:
    return fields(
        required,
        """activeDeadlineSeconds automountServiceAccountToken dnsConfig dnsPolicy enableServiceLinks
        ephemeralContainers evictionResponders hostAliases hostIPC hostPID hostname
        hostnameOverride imagePullSecrets os preemptionPolicy priority priorityClassName
        readinessGates resourceClaims restartPolicy schedulingGates schedulingGroup securityContext
        serviceAccount serviceAccountName setHostnameAsFQDN shareProcessNamespace subdomain
        terminationGracePeriodSeconds workloadRef""",
        affinity=fields(
            closed=True,
            nodeAffinity=_affinity(_NODE_SELECTOR),
            podAffinity=_affinity(list_of(_POD_TERM)),
            podAntiAffinity=_affinity(list_of(_POD_TERM)),
        ),
        containers=_CONTAINERS,
        initContainers=_CONTAINERS,
        hostNetwork=boolean,
        hostUsers=boolean,
        nodeName=text,
        nodeSelector=mapping,
        overhead=mapping,
        resources=_RESOURCES,
        runtimeClassName=text,
        schedulerName=text,
        tolerations=_TOLERATIONS,
        topologySpreadConstraints=list_of(_SPREAD),
        volumes=list_of(_VOLUME),
    )


TEMPLATE = fields("spec", closed=True, metadata=_LABELLED, spec=_pod_spec("containers"))

METADATA = fields(
    metadata=fields(
        labels=mapping,
        annotations=mapping,
        generation=integer,
        ownerReferences=list_of(fields("name", name=text)),
    )
)

_CONDITIONS = list_of(fields("type status"))
_HELD = list_of(fields(name=text, allocatedResources=mapping, resources=_RESOURCES))
_WORKLOAD = fields(
    "spec",
    spec=fields(
        "template",
        template=TEMPLATE,
        replicas=integer,
        selector=_SELECTOR,
        ordinals=fields(start=integer),
        volumeClaimTemplates=list_of(
            fields("metadata", metadata=fields("name", name=text, annotations=mapping), spec=_CLAIM)
        ),
    ),
)
_LIMIT = fields(min=mapping, max=mapping, default=mapping, defaultRequest=mapping)
_TOPOLOGY = list_of(fields("key", key=text, values=list_of(scalar)))

BY_KIND: dict[str, Form] = {
    "Node": fields(
        spec=fields(
            unschedulable=boolean,
            taints=list_of(fields("key effect", key=text, value=scalar, effect=_EFFECT)),
        ),
        status=fields(allocatable=mapping, capacity=mapping, conditions=_CONDITIONS),
    ),
    "Pod": fields(
        spec=_pod_spec(""),
        status=fields(
            containerStatuses=_HELD,
            initContainerStatuses=_HELD,
            allocatedResources=mapping,
            resources=_RESOURCES,
            conditions=list_of(fields()),
        ),
    ),
    "Deployment": _WORKLOAD,
    "StatefulSet": _WORKLOAD,
    "LimitRange": fields(spec=fields(limits=list_of(_LIMIT))),
    "RuntimeClass": fields(
        overhead=fields(podFixed=mapping),
        scheduling=fields(nodeSelector=mapping, tolerations=_TOLERATIONS),
    ),
    "PersistentVolumeClaim": fields(spec=_CLAIM, status=fields()),
    "PersistentVolume": fields(spec=fields(nodeAffinity=fields(required=_NODE_SELECTOR))),
    "StorageClass": fields(
        allowedTopologies=list_of(fields("matchLabelExpressions", matchLabelExpressions=_TOPOLOGY))
    ),
}

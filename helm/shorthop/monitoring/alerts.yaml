# A plain Prometheus rule file. Rules drop the replica's labels, so an alert survives a new leader.
groups:
  - name: shorthop
    rules:
      - alert: ShorthopNoLeader
        expr: absent(shorthop_leader == 1)
        for: 5m
        labels: {severity: critical}
        annotations:
          summary: No replica of Shorthop is acting.
          description: Pods keep running, but nothing is placed, bound or mended.
      - alert: ShorthopWatchDown
        expr: shorthop_watch_up == 0
        for: 5m
        labels: {severity: warning}
        annotations:
          summary: A replica of Shorthop cannot follow the cluster.
          description: "{{ $labels.instance }} cannot watch {{ $labels.kind }}. Its /readyz gives the cause."
      - alert: ShorthopSLANotMet
        expr: min by (namespace, app, sla) (shorthop_sla_met) == 0
        for: 5m
        labels: {severity: critical}
        annotations:
          summary: An admitted app is outside its latency SLA.
          description: "{{ $labels.sla }} is not met. See `shorthop explain {{ $labels.app }} -n {{ $labels.namespace }}`."
      - alert: ShorthopAppsDegraded
        expr: max(shorthop_apps{state="degraded"}) > 0
        for: 15m
        labels: {severity: warning}
        annotations:
          summary: Admitted apps break a hard rule and cannot be mended.
          description: "Degraded apps: {{ $value }}. See `kubectl get edgeapps -A`."
      - alert: ShorthopAppsNotAdmitted
        expr: max by (state) (shorthop_apps{state=~"waiting|invalid"}) > 0
        for: 30m
        labels: {severity: warning}
        annotations:
          summary: Apps are not admitted.
          description: "Apps that are {{ $labels.state }}: {{ $value }}. See `kubectl get edgeapps -A`."
      - alert: ShorthopLinkNearlyFull
        expr: max by (source, target) (shorthop_link_reserved_ratio) > 0.9
        for: 30m
        labels: {severity: info}
        annotations:
          summary: A link has little bandwidth left for new apps.
          description: "Apps hold {{ $value | humanizePercentage }} of the link from {{ $labels.source }} to {{ $labels.target }}."
      - alert: ShorthopPluginFailing
        expr: sum by (plugin) (increase(shorthop_plans_total{outcome="PluginFailed"}[15m])) > 0
        labels: {severity: warning}
        annotations:
          summary: A plugin crashed, hung or returned an invalid plan.
          description: "{{ $labels.plugin }} has failed. The app's Admitted condition gives the error."
      - alert: ShorthopBindingsFailing
        expr: sum(rate(shorthop_bindings_total{outcome="failed"}[5m])) > 0
        for: 15m
        labels: {severity: warning}
        annotations:
          summary: Shorthop keeps failing to bind pods.
          description: The operator's log gives the API server's answer.
      - alert: ShorthopQueriesUnanswered
        expr: >-
          sum by (namespace, app) (rate(shorthop_queries_total{outcome!="succeeded"}[10m]))
          / sum by (namespace, app) (rate(shorthop_queries_total[10m])) > 0.2
        for: 15m
        labels: {severity: warning}
        annotations:
          summary: A regional service rejects or fails many queries.
          description: "{{ $value | humanizePercentage }} of the queries to {{ $labels.namespace }}/{{ $labels.app }} get no answer."

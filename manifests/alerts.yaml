# Prometheus rules for Edgewright. docs/monitoring.md says what to scrape.
groups:
  - name: edgewright-operator
    rules:
      - alert: EdgewrightNoLeader
        expr: max(edgewright_operator_leader) == 0 or absent(edgewright_operator_leader)
        for: 5m
        labels: { severity: critical }
        annotations:
          summary: No operator leads.
          description: The nodes run on, but no change reaches them and no status is written. Read the operator's log.
      - alert: EdgewrightSiteNotServed
        expr: min by (namespace) (edgewright_operator_namespace_served) == 0
        for: 5m
        labels: { severity: critical }
        annotations:
          summary: The operator does not serve the namespace {{ $labels.namespace }}.
          description: Its nodes run on, but no change reaches them. The operator's /readyz gives the cause.
      - alert: EdgewrightNodeOffline
        expr: max by (namespace, node) (edgewright_node_connected) == 0
        for: 5m
        labels: { severity: warning }
        annotations:
          summary: Node {{ $labels.namespace }}/{{ $labels.node }} is not connected.
          description: If it has power, it runs its stored plan. Check its agent and its way to the hub.
      - alert: EdgewrightNodeBehind
        expr: max by (namespace, node) (edgewright_node_behind) == 1 and max by (namespace, node) (edgewright_node_connected) == 1
        for: 15m
        labels: { severity: warning }
        annotations:
          summary: Node {{ $labels.namespace }}/{{ $labels.node }} is connected, and has not taken its latest plan.
          description: The agent's log has the cause.
      - alert: EdgewrightPlcFaulted
        expr: max by (namespace, node) (edgewright_node_plc_state{state="Faulted"}) == 1
        labels: { severity: critical }
        annotations:
          summary: The PLC of {{ $labels.namespace }}/{{ $labels.node }} has stopped with a fault.
          description: '"edgewright status -n {{ $labels.namespace }}" names task, program and line.'
      - alert: EdgewrightOutputsUnsafe
        expr: max by (namespace, node) (edgewright_node_condition{type="OutputsUnsafe"}) == 1
        labels: { severity: critical }
        annotations:
          summary: A safe value has not reached a device of {{ $labels.namespace }}/{{ $labels.node }}.
          description: The output may still be on. "edgewright plc status --node {{ $labels.node }}" names the channel.
      - alert: EdgewrightPlcStopped
        expr: max by (namespace, node) (edgewright_node_plc_state{state="Stopped"}) == 1
        for: 30m
        labels: { severity: warning }
        annotations:
          summary: The PLC of {{ $labels.namespace }}/{{ $labels.node }} has been stopped for 30 minutes.
          description: The node's notifications say who stopped it.
      - alert: EdgewrightNodeUnderPressure
        expr: max by (namespace, node, type) (edgewright_node_condition{type=~".*Pressure"}) == 1
        for: 5m
        labels: { severity: warning }
        annotations:
          summary: Node {{ $labels.namespace }}/{{ $labels.node }} has {{ $labels.type }}.
          description: A threshold of its system monitor is exceeded. The condition of the EdgeNode names it.
      - alert: EdgewrightRolloutRolledBack
        expr: max by (namespace, name) (edgewright_resource_ready{kind="Rollout", reason="RolledBack"}) == 0
        labels: { severity: warning }
        annotations:
          summary: Rollout {{ $labels.namespace }}/{{ $labels.name }} has taken a change back.
          description: '"edgewright rollout status -n {{ $labels.namespace }}" names node, gate and value.'
      - alert: EdgewrightDeviceLinkLost
        expr: max by (namespace, name) (edgewright_resource_ready{kind="IoDevice", reason="LinkLost"}) == 0
        for: 1m
        labels: { severity: critical }
        annotations:
          summary: IoDevice {{ $labels.namespace }}/{{ $labels.name }} does not answer.
          description: Its inputs follow onLinkLoss. Its status names the nodes.
      # Left out: what another alert covers, what follows from another resource, and waiting that was asked for.
      - alert: EdgewrightResourceNotReady
        expr: >-
          max by (namespace, kind, name) (edgewright_resource_ready{reason!~"NodeOffline|RolledBack|LinkLost|WatchdogExpired|ProgramException|OutOfMemory|Halted|ProcessFrozen|SafeValueNotDelivered|DependencyFailed|AwaitingRollout|OutsideWindow|Suspended"}
          unless edgewright_resource_ready{kind="Rollout", reason="Progressing"}) == 0
        for: 15m
        labels: { severity: warning }
        annotations:
          summary: '{{ $labels.kind }} {{ $labels.namespace }}/{{ $labels.name }} is not Ready.'
          description: '"edgewright status -n {{ $labels.namespace }}" gives the cause and the next step.'

  - name: edgewright-nodes
    rules:
      - alert: EdgewrightTaskMissesCycles
        expr: rate(edgewright_task_missed_cycles_total[5m]) > 0.001 * rate(edgewright_task_cycles_total[5m])
        for: 5m
        labels: { severity: warning }
        annotations:
          summary: Task {{ $labels.task }} on {{ $labels.instance }} misses over 1 in 1,000 cycles.
          description: Lengthen its cycle, shorten its programs, or see the RealTime condition of the node.
      - alert: EdgewrightTaskWakesLate
        expr: histogram_quantile(0.99, rate(edgewright_task_wake_latency_seconds_bucket[5m])) > 0.001
        for: 15m
        labels: { severity: warning }
        annotations:
          summary: Task {{ $labels.task }} on {{ $labels.instance }} starts 1 in 100 cycles over 1 ms late.
          description: See the RealTime condition of the node, and the tasks of higher priority on its core.
      - alert: EdgewrightTaskRunsLong
        expr: increase(edgewright_task_threshold_exceeded_total[10m]) > 0
        labels: { severity: warning }
        annotations:
          summary: Task {{ $labels.task }} on {{ $labels.instance }} has exceeded its executionTimeThreshold.
          description: If it goes on to exceed watchdogTime, the PLC stops.
      - alert: EdgewrightPortsLeftForced
        expr: edgewright_plc_forced_ports > 0
        for: 1h
        labels: { severity: warning }
        annotations:
          summary: Ports on {{ $labels.instance }} have been forced for an hour.
          description: The console lists them and releases them.
      - alert: EdgewrightWorkloadFailing
        expr: >-
          sum without (outcome) (rate(edgewright_workload_calls_total{outcome!="Succeeded"}[5m]))
          > 0.1 * sum without (outcome) (rate(edgewright_workload_calls_total[5m]))
        for: 10m
        labels: { severity: warning }
        annotations:
          summary: Over a tenth of the calls of {{ $labels.kind }}/{{ $labels.name }} on {{ $labels.instance }} fail.
          description: Read "edgewright logs {{ $labels.kind }}/{{ $labels.name }}".
      - alert: EdgewrightLoginsRefused
        expr: sum without (outcome) (increase(edgewright_logins_total{outcome!="granted"}[10m])) > 50
        labels: { severity: warning }
        annotations:
          summary: Over 50 logins on {{ $labels.instance }} were refused in 10 minutes.
          description: A client has an old password, or someone is guessing. See the node's Security notifications.

# Every server reports the same figures about jobs, from the database. So these take the max, not the sum.
groups:
  - name: lotwise
    rules:
      - alert: LotwiseServerDown
        expr: absent(lotwise_build_info{role="serve"})
        for: 2m
        labels: {severity: critical}
        annotations: {summary: No Lotwise server answers.}

      - alert: LotwiseDatabaseDown
        expr: lotwise_database_up == 0
        for: 2m
        labels: {severity: critical}
        annotations: {summary: "{{ $labels.instance }} cannot read or write its database."}

      - alert: LotwiseNoWorkers
        expr: max(lotwise_workers) == 0
        for: 2m
        labels: {severity: critical}
        annotations: {summary: "No worker is alive, so jobs only wait."}

      - alert: LotwiseJobsFailed
        expr: max(increase(lotwise_solves_total{outcome="failed"}[30m])) > 0
        labels: {severity: warning}
        annotations: {summary: A job has failed. Its operation and the log give the reason.}

      - alert: LotwiseJobsCrashing
        expr: max by (cause) (increase(lotwise_interruptions_total{cause!="shutdown"}[30m])) > 2
        labels: {severity: warning}
        annotations: {summary: "Solves keep being interrupted: {{ $labels.cause }}."}

      - alert: LotwiseSearchFaults
        expr: max by (kind) (increase(lotwise_search_faults_total[30m])) > 0
        labels: {severity: warning}
        annotations: {summary: "A search met a fault of Lotwise's own: {{ $labels.kind }}. Please report it."}

      - alert: LotwiseNoPlanFound
        expr: max(increase(lotwise_solves_total{outcome="not_found"}[30m])) > 0
        labels: {severity: info}
        annotations: {summary: A job ran out of time or was stopped before its first plan.}

      - alert: LotwiseQueueSlow
        expr: max(lotwise_queue_oldest_seconds) > 1800
        for: 5m
        labels: {severity: warning}
        annotations: {summary: A job has waited over 30 minutes. Add workers.}

      - alert: LotwiseQueueNearlyFull
        expr: max(lotwise_queue_length / lotwise_queue_limit) > 0.8
        for: 5m
        labels: {severity: warning}
        annotations: {summary: The queue is over 80% full. At 100% new jobs are refused.}

      - alert: LotwiseCallsRefused
        expr: >-
          sum by (reason)
          (rate(lotwise_refusals_total{reason=~"UNAUTHENTICATED|SERVER_BUSY|QUEUE_FULL|REQUEST_TOO_HEAVY|STORAGE_FULL"}[5m])) > 0.1
        for: 10m
        labels: {severity: warning}
        annotations: {summary: "Calls keep being refused with {{ $labels.reason }}. The log says whose."}

      - alert: LotwiseInternalErrors
        expr: sum(increase(lotwise_refusals_total{reason="INTERNAL"}[10m])) > 0
        labels: {severity: warning}
        annotations: {summary: Calls end with INTERNAL. The log has the details.}

rule_files: [../../deploy/alerts.yml]

tests:
  - name: a healthy service raises nothing, also when workers are replaced
    interval: 1m
    input_series:
      - {series: 'lotwise_build_info{role="serve"}', values: 1x20}
      - {series: lotwise_database_up, values: 1x20}
      - {series: lotwise_workers, values: 2x9 0 2x9}
      - {series: lotwise_queue_length, values: 100x20}
      - {series: lotwise_queue_limit, values: 1000x20}
      - {series: lotwise_queue_oldest_seconds, values: 600x20}
      - {series: 'lotwise_solves_total{outcome="optimal"}', values: 0+5x20}
      - {series: 'lotwise_solves_total{outcome="failed"}', values: 4x20}
      - {series: 'lotwise_interruptions_total{cause="shutdown"}', values: 0+1x20}
      - {series: 'grpc_server_handled_total{job="lotwise", grpc_code="NotFound"}', values: 0+1x20}
      - {series: 'lotwise_search_faults_total{kind="failed stage"}', values: 2x20}
      - {series: 'lotwise_refusals_total{reason="JOB_NOT_FOUND"}', values: 0+60x20}
      - {series: 'lotwise_refusals_total{reason="UNAUTHENTICATED"}', values: 0+1x20}
    promql_expr_test:
      - {expr: 'max_over_time(ALERTS{alertstate="firing"}[20m])', eval_time: 20m, exp_samples: []}

  - name: each trouble raises its alert
    interval: 1m
    input_series:
      - {series: 'lotwise_build_info{role="worker"}', values: 1x20}
      - {series: lotwise_database_up, values: 0x20}
      - {series: lotwise_workers, values: 0x20}
      - {series: lotwise_queue_length, values: 900x20}
      - {series: lotwise_queue_limit, values: 1000x20}
      - {series: lotwise_queue_oldest_seconds, values: 2000x20}
      - {series: 'lotwise_solves_total{outcome="failed"}', values: 0x10 1x9}
      - {series: 'lotwise_solves_total{outcome="not_found"}', values: 0x10 1x9}
      - {series: 'lotwise_interruptions_total{cause="memory_limit"}', values: 0x10 3x9}
      - {series: 'lotwise_refusals_total{reason="INTERNAL"}', values: 0x15 1x4}
      - {series: 'lotwise_search_faults_total{kind="refused plan"}', values: 0x15 1x4}
      - {series: 'lotwise_refusals_total{reason="UNAUTHENTICATED"}', values: 0+60x20}
    promql_expr_test:
      - {expr: 'count(ALERTS{alertstate="firing"})', eval_time: 20m, exp_samples: [{labels: "{}", value: 11}]}

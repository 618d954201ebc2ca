# Alert rules for Prometheus. They assume that the scrape job is called "dnsd".
groups:
  - name: dnsd
    rules:
      - alert: DnsdDown
        expr: up{job="dnsd"} == 0 or dnsd_ready == 0
        for: 2m
        labels: { severity: critical }
        annotations:
          summary: "{{ $labels.instance }} cannot be scraped, or is not serving."

      - alert: DnsdAllUpstreamsDown
        expr: max without (upstream) (dnsd_upstream_up) == 0
        for: 1m
        labels: { severity: critical }
        annotations:
          summary: "No upstream answers {{ $labels.instance }}: only local and cached names resolve."

      - alert: DnsdUpstreamDown
        expr: dnsd_upstream_up == 0
        for: 10m
        labels: { severity: warning }
        annotations:
          summary: "{{ $labels.upstream }} does not answer {{ $labels.instance }}."

      - alert: DnsdFailingQueries
        expr: >
          sum by (job, instance) (rate(dnsd_queries_total{rcode="SERVFAIL"}[5m]))
          / sum by (job, instance) (rate(dnsd_queries_total[5m])) > 0.05
        for: 10m
        labels: { severity: warning }
        annotations:
          summary: "{{ $value | humanizePercentage }} of queries to {{ $labels.instance }} get SERVFAIL."

      - alert: DnsdSlowQueries
        expr: histogram_quantile(0.99, rate(dnsd_query_duration_seconds_bucket[5m])) > 1
        for: 10m
        labels: { severity: warning }
        annotations:
          summary: "One query in 100 to {{ $labels.instance }} takes over {{ $value | humanizeDuration }}."

      - alert: DnsdSheddingQueries
        expr: rate(dnsd_shed_queries_total[2m]) > 0
        for: 5m
        labels: { severity: warning }
        annotations:
          summary: "{{ $labels.instance }} is at --max-concurrent-queries, and turns queries away."

      - alert: DnsdReloadFailed
        expr: dnsd_reload_faults > 0
        for: 5m
        labels: { severity: warning }
        annotations:
          summary: "{{ $labels.instance }} serves old data because of a fault in a file. `dnsd check` names it."

      - alert: DnsdListNotUpdated
        expr: dnsd_list_up == 0
        for: 6h
        labels: { severity: warning }
        annotations:
          summary: "{{ $labels.instance }} cannot update {{ $labels.list }}. The log has the reason."

      - alert: DnsdZoneNotInStep
        expr: dnsd_zone_fault == 1
        for: 1h
        labels: { severity: warning }
        annotations:
          summary: "{{ $labels.instance }} cannot refresh {{ $labels.zone }} or notify its secondaries. /api/zones has the reason."

      - alert: DnsdWorkerRestarted
        expr: increase(dnsd_worker_restarts_total[15m]) > 0
        labels: { severity: warning }
        annotations:
          summary: "A worker of {{ $labels.instance }} died and was replaced. The log has the reason."

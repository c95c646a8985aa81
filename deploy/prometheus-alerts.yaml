# Alert rules for Prometheus. They expect the scrape job to be named sketchd.
# docs/operations.md says what to do about each.
groups:
  - name: sketchd
    rules:
      - alert: SketchdDown
        expr: up{job="sketchd"} == 0
        for: 2m
        labels: { severity: critical }
        annotations:
          summary: "{{ $labels.instance }} cannot be scraped."

      - alert: SketchdDatasetDamaged
        expr: sketchd_dataset_damaged == 1
        labels: { severity: critical }
        annotations:
          summary: "Dataset {{ $labels.dataset }} is damaged, and takes no writes."

      # A status has no series until it is first sent, and `increase` overlooks that first answer.
      - alert: SketchdDiskFull
        expr: >
          count by (job, instance) (
            increase(sketchd_http_requests_total{status="507"}[10m]) > 0
            or (sketchd_http_requests_total{status="507"} unless last_over_time(sketchd_http_requests_total[1h] offset 10m))
          )
        labels: { severity: critical }
        annotations:
          summary: "{{ $labels.instance }} refuses writes for want of room on its disk."

      - alert: SketchdFailing
        expr: >
          count by (job, instance) (
            increase(sketchd_http_requests_total{status="500"}[10m]) > 0
            or (sketchd_http_requests_total{status="500"} unless last_over_time(sketchd_http_requests_total[1h] offset 10m))
          )
        labels: { severity: warning }
        annotations:
          summary: "{{ $labels.instance }} has answered with 500."

      - alert: SketchdOverloaded
        expr: >
          sum by (job, instance) (rate(sketchd_http_requests_total{status=~"429|503"}[5m]))
          / sum by (job, instance) (rate(sketchd_http_requests_total{route=~"/v1/.*"}[5m])) > 0.05
        for: 10m
        labels: { severity: warning }
        annotations:
          summary: "{{ $labels.instance }} tells over 5% of requests to try again."

      - alert: SketchdSketchLagging
        expr: sketchd_dataset_lag_rows >= (sketchd_dataset_lag_rows offset 10m > 0)
        for: 10m
        labels: { severity: warning }
        annotations:
          summary: "The sketch of {{ $labels.dataset }} is behind its rows, and is not catching up."

      - alert: SketchdOverMemoryBudget
        expr: sketchd_resident_bytes > sketchd_memory_budget_bytes
        for: 10m
        labels: { severity: warning }
        annotations:
          summary: "{{ $labels.instance }} holds more memory than its budget."

      - alert: SketchdClientsStalling
        expr: increase(sketchd_stalled_clients_total[15m]) > 5
        labels: { severity: info }
        annotations:
          summary: "{{ $labels.instance }} keeps dropping clients that stop reading."

# docs/reference/metrics.md says what to do about each alert.
# Every replica reports every band, so gauges take the maximum. Counters are summed.
groups:
  - name: admitd-service
    rules:
      - alert: AdmitdDown
        expr: absent(up{job="admitd"} == 1)
        for: 1m
        labels:
          severity: critical
        annotations:
          summary: No admitd answers. Leases cannot be renewed, nor incumbents added.

      - alert: AdmitdReplicaDown
        expr: up{job="admitd"} == 0 and on () up{job="admitd"} == 1
        for: 5m
        labels:
          severity: warning
        annotations:
          summary: "{{ $labels.instance }} does not answer. Other replicas do."

      - alert: AdmitdStoreFailing
        expr: admitd_store_up == 0 or increase(admitd_store_errors_total[5m]) >= 3
        for: 1m
        labels:
          severity: critical
        annotations:
          summary: "{{ $labels.instance }} cannot use its store."

      # Mistakes of callers, such as INVALID_ARGUMENT, are not the daemon's errors.
      - alert: AdmitdErrors
        expr: |
          sum by (method) (rate(admitd_rpc_requests_total{
            code=~"INTERNAL|UNKNOWN|UNAVAILABLE|RESOURCE_EXHAUSTED|DEADLINE_EXCEEDED",
            method!="Watch"
          }[10m]))
          / sum by (method) (rate(admitd_rpc_requests_total[10m])) > 0.05
        for: 5m
        labels:
          severity: warning
        annotations:
          summary: "{{ $value | humanizePercentage }} of {{ $labels.method }} calls fail."

      - alert: AdmitdSlowAdmission
        expr: |
          histogram_quantile(0.95,
            sum by (le) (rate(admitd_rpc_duration_seconds_bucket{method="Admit"}[10m]))
          ) > 30
        for: 15m
        labels:
          severity: warning
        annotations:
          summary: One Admit in 20 takes over 30 s.

  - name: admitd-bands
    rules:
      - alert: AdmitdIncumbentImpaired
        expr: max by (band) (admitd_impaired_incumbents) > 0
        for: 5m
        labels:
          severity: warning
        annotations:
          summary: "Incumbents in {{ $labels.band }} that miss their SINR: {{ $value }}."

      - alert: AdmitdIncumbentNearBudget
        expr: max by (band) (admitd_incumbent_budget_used_ratio) >= 0.9
        for: 15m
        labels:
          severity: info
        annotations:
          summary: >-
            An incumbent in {{ $labels.band }} has {{ $value | humanizePercentage }}
            of its budget used.

      - alert: AdmitdLinksStarved
        expr: max by (band) (admitd_starved_links) > 0
        for: 15m
        labels:
          severity: warning
        annotations:
          summary: >-
            Links in {{ $labels.band }} with next to no room left: {{ $value }}. They refuse
            newcomers, even far away. Give the band a reserve: admitd bands put --keep-room.

      - alert: AdmitdIncumbentLate
        expr: |
          max by (band) (admitd_overdue_incumbents) > 0
          or sum by (band) (increase(admitd_late_incumbents_total[10m])) > 0
          or sum by (band) (
            admitd_late_incumbents_total unless admitd_late_incumbents_total offset 10m
          ) > 0
        labels:
          severity: critical
        annotations:
          summary: >-
            A scheduled incumbent in {{ $labels.band }} was not put in time for grants to stop
            before its start.

      # Misses alone are only new links, and a full cache alone may hold old ones.
      - alert: AdmitdLossCacheTooSmall
        expr: |
          admitd_loss_cache_bytes / admitd_loss_cache_limit_bytes > 0.9
          and ignoring (result) (
            rate(admitd_loss_cache_lookups_total{result="miss"}[15m])
            > ignoring (result) rate(admitd_loss_cache_lookups_total{result="hit"}[15m])
          )
        for: 30m
        labels:
          severity: info
        annotations:
          summary: "{{ $labels.instance }} computes most losses anew. Raise --loss-cache-mib."

      # `increase` cannot see what a counter had reached by its first scrape. The second half
      # catches that, for a new band or a new replica.
      - alert: AdmitdRevocations
        expr: |
          sum by (band) (increase(admitd_revocations_total[10m])) > 0
          or sum by (band) (admitd_revocations_total unless admitd_revocations_total offset 10m) > 0
        labels:
          severity: warning
        annotations:
          summary: "Grants in {{ $labels.band }} were revoked in the last 10 minutes."

  - name: admitd-owners
    rules:
      # Each sum counts the last 30 minutes, or all of a series that is newer or has restarted.
      - alert: AdmitdOwnerMostlyRefused
        expr: |
          (
            sum by (band, owner) (
              admitd_owner_decisions_total{outcome!~"admitted|alternative_chosen"}
                - admitd_owner_decisions_total offset 30m >= 0
              or admitd_owner_decisions_total{outcome!~"admitted|alternative_chosen"}
            ) >= 20
          ) / sum by (band, owner) (
            admitd_owner_decisions_total{outcome!="alternative_chosen"}
              - admitd_owner_decisions_total offset 30m >= 0
            or admitd_owner_decisions_total{outcome!="alternative_chosen"}
          ) > 0.8
        for: 5m
        labels:
          severity: warning
        annotations:
          summary: >-
            {{ $value | humanizePercentage }} of the candidates of {{ $labels.owner }} in
            {{ $labels.band }} were refused in the last 30 minutes.

      # Each replica knows only the refusals that it gave.
      - alert: AdmitdLinkBlocksMany
        expr: max by (band, owner) (admitd_owner_most_blocked_candidates) >= 20
        for: 5m
        labels:
          severity: warning
        annotations:
          summary: >-
            One grant of {{ $labels.owner }} in {{ $labels.band }} has blocked {{ $value }}
            candidates in the last 30 minutes.

      - alert: AdmitdLinksWaitLong
        expr: max by (band, owner) (admitd_owner_longest_wait_seconds) > 3600
        labels:
          severity: info
        annotations:
          summary: >-
            A link of {{ $labels.owner }} in {{ $labels.band }} has waited for
            {{ $value | humanizeDuration }}.

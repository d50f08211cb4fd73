# promtool test rules deploy/prometheus/alerts.test.yml
rule_files: [alerts.yml]
evaluation_interval: 1m

tests:
  - name: one replica stops, then the other
    interval: 1m
    input_series:
      - { series: 'up{job="admitd", instance="a"}', values: 1x4 0x25 }
      - { series: 'up{job="admitd", instance="b"}', values: 1x19 0x10 }
      - { series: 'up{job="other", instance="c"}', values: 1x30 }
    alert_rule_test:
      - { eval_time: 9m, alertname: AdmitdReplicaDown }
      - eval_time: 10m
        alertname: AdmitdReplicaDown
        exp_alerts:
          - exp_labels: { severity: warning, job: admitd, instance: a }
            exp_annotations: { summary: a does not answer. Other replicas do. }
      - { eval_time: 20m, alertname: AdmitdDown }
      - { eval_time: 30m, alertname: AdmitdReplicaDown }
      - eval_time: 21m
        alertname: AdmitdDown
        exp_alerts: &down
          - exp_labels: { severity: critical }
            exp_annotations:
              summary: No admitd answers. Leases cannot be renewed, nor incumbents added.

  - name: there is no target at all
    interval: 1m
    alert_rule_test:
      - { eval_time: 1m, alertname: AdmitdDown, exp_alerts: *down }

  - name: a store is away, a store keeps failing, and a store fails once
    interval: 1m
    input_series:
      - { series: 'admitd_store_up{instance="away"}', values: 1x4 0x10 }
      - { series: 'admitd_store_errors_total{instance="away"}', values: 0x4 5+5x10 }
      - { series: 'admitd_store_up{instance="full"}', values: 1x15 }
      - { series: 'admitd_store_errors_total{instance="full"}', values: 0x4 1+1x10 }
      - { series: 'admitd_store_errors_total{instance="once"}', values: 0x7 1x7 }
    alert_rule_test:
      - { eval_time: 5m, alertname: AdmitdStoreFailing }
      - eval_time: 10m
        alertname: AdmitdStoreFailing
        exp_alerts:
          - exp_labels: { severity: critical, instance: away }
            exp_annotations: { summary: away cannot use its store. }
          - exp_labels: { severity: critical, instance: full }
            exp_annotations: { summary: full cannot use its store. }

  - name: only the daemon's own errors count, and busy methods hide none
    interval: 1m
    input_series:
      - { series: 'admitd_rpc_requests_total{method="Admit", code="OK"}', values: 0+9x20 }
      - { series: 'admitd_rpc_requests_total{method="Admit", code="INTERNAL"}', values: 0+1x20 }
      - { series: 'admitd_rpc_requests_total{method="Renew", code="OK"}', values: 0+999x20 }
      - { series: 'admitd_rpc_requests_total{method="Renew", code="UNAVAILABLE"}', values: 0+9x20 }
      - { series: 'admitd_rpc_requests_total{method="GetBand", code="NOT_FOUND"}', values: 0+9x20 }
      - { series: 'admitd_rpc_requests_total{method="Watch", code="UNAVAILABLE"}', values: 0+9x20 }
    alert_rule_test:
      - { eval_time: 5m, alertname: AdmitdErrors }
      - eval_time: 20m
        alertname: AdmitdErrors
        exp_alerts:
          - exp_labels: { severity: warning, method: Admit }
            exp_annotations: { summary: 10% of Admit calls fail. }

  - name: admissions turn slow, beside watches that always last long
    interval: 1m
    input_series:
      - series: admitd_rpc_duration_seconds_bucket{method="Admit", le="30"}
        values: 0+10x20 205+5x30
      - { series: 'admitd_rpc_duration_seconds_bucket{method="Admit", le="60"}', values: 0+10x51 }
      - { series: 'admitd_rpc_duration_seconds_bucket{method="Admit", le="+Inf"}', values: 0+10x51 }
      - { series: 'admitd_rpc_duration_seconds_bucket{method="Watch", le="30"}', values: 0x51 }
      - { series: 'admitd_rpc_duration_seconds_bucket{method="Watch", le="60"}', values: 0+10x51 }
      - { series: 'admitd_rpc_duration_seconds_bucket{method="Watch", le="+Inf"}', values: 0+10x51 }
    alert_rule_test:
      - { eval_time: 30m, alertname: AdmitdSlowAdmission }
      - eval_time: 40m
        alertname: AdmitdSlowAdmission
        exp_alerts:
          - exp_labels: { severity: warning }
            exp_annotations: { summary: One Admit in 20 takes over 30 s. }

  - name: two replicas report the same incumbents
    interval: 1m
    input_series:
      - { series: 'admitd_impaired_incumbents{band="town", instance="a"}', values: 2x20 }
      - { series: 'admitd_impaired_incumbents{band="town", instance="b"}', values: 2x20 }
      - { series: 'admitd_impaired_incumbents{band="farm", instance="a"}', values: 0x20 }
      - { series: 'admitd_incumbent_budget_used_ratio{band="town", instance="a"}', values: 0.95x20 }
      - { series: 'admitd_incumbent_budget_used_ratio{band="farm", instance="a"}', values: 0.8x20 }
      - { series: 'admitd_incumbent_budget_used_ratio{band="farm", instance="b"}', values: 0.8x20 }
    alert_rule_test:
      - { eval_time: 4m, alertname: AdmitdIncumbentImpaired }
      - eval_time: 5m
        alertname: AdmitdIncumbentImpaired
        exp_alerts:
          - exp_labels: { severity: warning, band: town }
            exp_annotations: { summary: "Incumbents in town that miss their SINR: 2." }
      - { eval_time: 14m, alertname: AdmitdIncumbentNearBudget }
      - eval_time: 15m
        alertname: AdmitdIncumbentNearBudget
        exp_alerts:
          - exp_labels: { severity: info, band: town }
            exp_annotations: { summary: An incumbent in town has 95% of its budget used. }

  - name: a band that stays starved, and one that soon has room again
    interval: 1m
    input_series:
      - { series: 'admitd_starved_links{band="town", instance="a"}', values: 3x20 }
      - { series: 'admitd_starved_links{band="town", instance="b"}', values: 3x20 }
      - { series: 'admitd_starved_links{band="farm", instance="a"}', values: 1x9 0x10 }
    alert_rule_test:
      - { eval_time: 14m, alertname: AdmitdLinksStarved }
      - eval_time: 15m
        alertname: AdmitdLinksStarved
        exp_alerts:
          - exp_labels: { severity: warning, band: town }
            exp_annotations:
              summary: >-
                Links in town with next to no room left: 3. They refuse
                newcomers, even far away. Give the band a reserve: admitd bands put --keep-room.

  - name: a loss cache that is too small, one that is filling, and one that is full and serves
    interval: 1m
    input_series:
      - { series: 'admitd_loss_cache_bytes{instance="short"}', values: 95x40 }
      - { series: 'admitd_loss_cache_limit_bytes{instance="short"}', values: 100x40 }
      - series: admitd_loss_cache_lookups_total{instance="short", result="hit"}
        values: 0+10x40
      - series: admitd_loss_cache_lookups_total{instance="short", result="miss"}
        values: 0+90x40
      - { series: 'admitd_loss_cache_bytes{instance="filling"}', values: 50x40 }
      - { series: 'admitd_loss_cache_limit_bytes{instance="filling"}', values: 100x40 }
      - series: admitd_loss_cache_lookups_total{instance="filling", result="hit"}
        values: 0+10x40
      - series: admitd_loss_cache_lookups_total{instance="filling", result="miss"}
        values: 0+90x40
      - { series: 'admitd_loss_cache_bytes{instance="full"}', values: 95x40 }
      - { series: 'admitd_loss_cache_limit_bytes{instance="full"}', values: 100x40 }
      - series: admitd_loss_cache_lookups_total{instance="full", result="hit"}
        values: 0+90x40
      - series: admitd_loss_cache_lookups_total{instance="full", result="miss"}
        values: 0+10x40
    alert_rule_test:
      - { eval_time: 29m, alertname: AdmitdLossCacheTooSmall }
      - eval_time: 35m
        alertname: AdmitdLossCacheTooSmall
        exp_alerts:
          - exp_labels: { severity: info, instance: short }
            exp_annotations: { summary: short computes most losses anew. Raise --loss-cache-mib. }

  - name: revocations in an old band and a new one, and a restart that is none
    interval: 1m
    input_series:
      - { series: 'admitd_revocations_total{band="old"}', values: 4x19 5x20 }
      - { series: 'admitd_revocations_total{band="new"}', values: _x19 3x20 }
      - { series: 'admitd_revocations_total{band="restarted"}', values: 7x19 0x20 }
    alert_rule_test:
      - { eval_time: 15m, alertname: AdmitdRevocations }
      - eval_time: 21m
        alertname: AdmitdRevocations
        exp_alerts:
          - exp_labels: { severity: warning, band: old }
            exp_annotations: { summary: Grants in old were revoked in the last 10 minutes. }
          - exp_labels: { severity: warning, band: new }
            exp_annotations: { summary: Grants in new were revoked in the last 10 minutes. }
      - { eval_time: 35m, alertname: AdmitdRevocations }

  - name: owners who are shut out, refused at times, refused once or twice, and refused long ago
    interval: 1m
    input_series:
      - series: admitd_owner_decisions_total{band="town", owner="shut-out", outcome="admitted"}
        values: 81x99
      - series: admitd_owner_decisions_total{band="town", owner="shut-out", outcome="harms_protected"}
        values: _x39 81x60
      - series: admitd_owner_decisions_total{band="town", owner="busy", outcome="admitted"}
        values: 0+3x99
      - series: admitd_owner_decisions_total{band="town", owner="busy", outcome="outcompeted"}
        values: 0+7x99
      - series: admitd_owner_decisions_total{band="town", owner="busy", outcome="alternative_chosen"}
        values: 0+50x99
      - series: admitd_owner_decisions_total{band="town", owner="small", outcome="too_weak"}
        values: _x39 19x60
      - series: admitd_owner_decisions_total{band="town", owner="past", outcome="policy"}
        values: 500x99
    alert_rule_test:
      - { eval_time: 39m, alertname: AdmitdOwnerMostlyRefused }
      - eval_time: 50m
        alertname: AdmitdOwnerMostlyRefused
        exp_alerts:
          - exp_labels: { severity: warning, band: town, owner: shut-out }
            exp_annotations:
              summary: 100% of the candidates of shut-out in town were refused in the last 30 minutes.
      - { eval_time: 75m, alertname: AdmitdOwnerMostlyRefused }

  - name: a grant that blocks many, and a link that waits
    interval: 1m
    input_series:
      - series: admitd_owner_most_blocked_candidates{band="town", owner="north"}
        values: 19x19 81x60
      - series: admitd_owner_longest_wait_seconds{band="town", owner="south"}
        values: 0+60x80
    alert_rule_test:
      - { eval_time: 22m, alertname: AdmitdLinkBlocksMany }
      - eval_time: 30m
        alertname: AdmitdLinkBlocksMany
        exp_alerts:
          - exp_labels: { severity: warning, band: town, owner: north }
            exp_annotations:
              summary: One grant of north in town has blocked 81 candidates in the last 30 minutes.
      - { eval_time: 59m, alertname: AdmitdLinksWaitLong }
      - eval_time: 70m
        alertname: AdmitdLinksWaitLong
        exp_alerts:
          - exp_labels: { severity: info, band: town, owner: south }
            exp_annotations: { summary: A link of south in town has waited for 1h 10m 0s. }

  - name: a scheduled incumbent that came late, and one that has not come
    interval: 1m
    input_series:
      - { series: 'admitd_late_incumbents_total{band="late"}', values: 1x19 2x20 }
      - { series: 'admitd_overdue_incumbents{band="stuck"}', values: 0x19 1x5 0x15 }
    alert_rule_test:
      - { eval_time: 15m, alertname: AdmitdIncumbentLate }
      - eval_time: 21m
        alertname: AdmitdIncumbentLate
        exp_alerts:
          - exp_labels: { severity: critical, band: late }
            exp_annotations:
              summary: >-
                A scheduled incumbent in late was not put in time for grants to stop
                before its start.
          - exp_labels: { severity: critical, band: stuck }
            exp_annotations:
              summary: >-
                A scheduled incumbent in stuck was not put in time for grants to stop
                before its start.
      - { eval_time: 35m, alertname: AdmitdIncumbentLate }

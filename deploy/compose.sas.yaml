# Adds the SAS gateway to compose.yaml, for the band $SAS_BAND. It restarts until that band exists.
#   SAS_BAND=lab SAS_DIR=/etc/admitd/sas \
#     docker compose -f deploy/compose.yaml -f deploy/compose.sas.yaml up --build
# $SAS_DIR holds sas.pem, sas.key, ca.pem and tables.json, readable by user 65532.
services:
  sas:
    image: admitd
    pull_policy: never
    command: [sas]
    depends_on:
      admitd: { condition: service_healthy }
    restart: unless-stopped
    read_only: true
    cap_drop: [ALL]
    security_opt: ["no-new-privileges:true"]
    tmpfs: [/tmp]
    environment:
      ADMITD_SERVER: admitd:50051
      ADMITD_SAS_BAND: ${SAS_BAND:?set it to the band that radios are granted}
      ADMITD_SAS_REGISTRY: /var/lib/admitd/radios.db
      ADMITD_SAS_TABLES: /etc/admitd/sas/tables.json
      ADMITD_SAS_LISTEN: 0.0.0.0:8443
      ADMITD_SAS_LISTEN_CERT: /etc/admitd/sas/sas.pem
      ADMITD_SAS_LISTEN_KEY: /etc/admitd/sas/sas.key
      ADMITD_SAS_RADIO_CA: /etc/admitd/sas/ca.pem
      ADMITD_SAS_METRICS_LISTEN: 0.0.0.0:9465
    # Open to the network, as every caller must show a certificate.
    ports: ["8443:8443"]
    volumes:
      - sas:/var/lib/admitd
      - type: bind
        source: ${SAS_DIR:?set it to the absolute path of the certificates and tables}
        target: /etc/admitd/sas
        read_only: true
        bind: { create_host_path: false }
    # The image's own check is for the daemon.
    healthcheck:
      test: [CMD, python, -c, "import socket; socket.create_connection(('127.0.0.1', 9465))"]
    # Longer than the 10 s that running requests get.
    stop_grace_period: 15s

  prometheus:
    volumes: ["./docker/sas-targets.yml:/etc/prometheus/targets.yml:ro"]

volumes:
  sas:

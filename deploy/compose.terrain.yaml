# Adds a folder of elevation files to compose.yaml, as the data set "ground":
#   TERRAIN_DIR=/srv/terrain/ground \
#     docker compose -f deploy/compose.yaml -f deploy/compose.terrain.yaml up --build
services:
  admitd:
    environment:
      ADMITD_TERRAIN: ground=/srv/terrain/ground
    volumes:
      - type: bind
        source: ${TERRAIN_DIR:?set it to the absolute path of your elevation files}
        target: /srv/terrain/ground
        read_only: true
        # Else a mistyped path would be made, as an empty folder.
        bind: { create_host_path: false }

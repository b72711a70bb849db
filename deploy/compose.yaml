# docs/deployment.md explains these commands and the variables.
#   docker compose up -d                      the service, at http://127.0.0.1:8000
#   docker compose --profile capture up -d    the same, fed by a board on this machine
#   docker compose --profile listen up -d     the same, fed by a board without a capture card
#   docker compose --profile mqtt up -d       the same, with a broker at mqtt://127.0.0.1:1883
#   docker compose up demo                    a simulated sensor, at http://127.0.0.1:8001
name: gnomp-radar

x-common: &common
  build: ..
  init: true
  read_only: true
  tmpfs: [/tmp]
  cap_drop: [ALL]
  security_opt: ["no-new-privileges:true"]
  logging:
    driver: local # rotates, so that it cannot fill the disk

services:
  service:
    <<: *common
    command: [serve]
    restart: unless-stopped
    environment:
      GNOMP_RADAR_TOKEN: ${GNOMP_RADAR_TOKEN:-} # it refuses to start without one
      GNOMP_RADAR_BITS: ${GNOMP_RADAR_BITS-16} # if empty, the saved value or the default of 3 applies
      GNOMP_RADAR_KEYS: ${GNOMP_RADAR_KEYS:-}
      GNOMP_RADAR_ALLOW_HOST: ${GNOMP_RADAR_ALLOW_HOST:-}
      GNOMP_RADAR_RECORD: ${GNOMP_RADAR_RECORD:-} # "recordings" is a folder in the volume
      GNOMP_RADAR_KEEP: ${GNOMP_RADAR_KEEP:-}
      GNOMP_RADAR_HISTORY_DAYS: ${GNOMP_RADAR_HISTORY_DAYS:-}
      GNOMP_RADAR_MQTT: ${GNOMP_RADAR_MQTT:-}
      GNOMP_RADAR_MQTT_CA: ${GNOMP_RADAR_MQTT_CA:-}
      GNOMP_RADAR_WEBHOOK: ${GNOMP_RADAR_WEBHOOK:-}
    cpus: ${CPUS:-0} # 0 is no limit; the number of workers follows it
    ports:
      - ${HTTP_BIND:-127.0.0.1:8000}:8000
      - ${INGEST_BIND:-127.0.0.1:5555}:5555
    volumes:
      - state:/var/lib/gnomp-radar

  capture: &sensor
    <<: *common
    profiles: [capture]
    command: >-
      capture --profile /etc/gnomp-radar/radar.cfg --serial /dev/radar
      --to tcp://${INGEST_BIND:-127.0.0.1:5555} ${CAPTURE_FLAGS:-}
    restart: unless-stopped
    depends_on: [service]
    network_mode: host # the card sends its packets to an address of the host
    devices:
      - ${RADAR_SERIAL:-/dev/ttyACM0}:/dev/radar
    group_add:
      - ${RADAR_SERIAL_GID:-20} # dialout, on Debian and Ubuntu
    volumes:
      - state:/var/lib/gnomp-radar
      - type: bind
        source: ${RADAR_CFG:-./radar.cfg}
        target: /etc/gnomp-radar/radar.cfg
        read_only: true
        bind:
          create_host_path: false
    healthcheck:
      disable: true # it has no HTTP port; the service reports a silent sensor as stale

  listen:
    <<: *sensor
    profiles: [listen]
    command: >-
      listen /dev/radar-data --profile /etc/gnomp-radar/radar.cfg --serial /dev/radar
      --to tcp://${INGEST_BIND:-127.0.0.1:5555} ${LISTEN_FLAGS:-}
    devices:
      - ${RADAR_SERIAL:-/dev/ttyACM0}:/dev/radar
      - ${RADAR_DATA:-/dev/ttyACM1}:/dev/radar-data

  demo:
    <<: *common
    profiles: [demo]
    # No token: the port is published on the host's loopback alone, and the data is simulated.
    command: [demo, --insecure, --ingest, "tcp://127.0.0.1:0"]
    ports:
      - 127.0.0.1:8001:8000
    volumes:
      - demo-state:/var/lib/gnomp-radar

  broker:
    image: eclipse-mosquitto:2
    profiles: [mqtt]
    restart: unless-stopped
    init: true
    user: mosquitto
    read_only: true
    tmpfs: [/tmp]
    cap_drop: [ALL]
    security_opt: ["no-new-privileges:true"]
    logging:
      driver: local
    environment:
      MQTT_PASSWORD: ${MQTT_PASSWORD:-} # of the user "radar"; it refuses to start without one
    entrypoint: [sh, /etc/broker.sh]
    ports:
      - ${MQTT_BIND:-127.0.0.1:1883}:1883
    volumes:
      - ./broker.sh:/etc/broker.sh:ro
      - broker:/mosquitto/data

volumes:
  broker:
  state:
  demo-state:

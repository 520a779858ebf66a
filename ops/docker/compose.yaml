# The broker and the service. Make the files in secrets/ first, as docs/operations.md describes.
# Ports are published on the host's loopback only.
services:
  broker:
    image: eclipse-mosquitto:2
    command: [mosquitto, -c, /etc/mosquitto/mosquitto.conf]
    restart: unless-stopped
    ports: ["127.0.0.1:1883:1883"]
    secrets:
      - { source: passwords, target: /etc/mosquitto/passwords }
      - { source: acl, target: /etc/mosquitto/acl }
    volumes:
      - ../mosquitto/mosquitto.conf:/etc/mosquitto/mosquitto.conf:ro
      - ./listener.conf:/etc/mosquitto/conf.d/listener.conf:ro
      # The image gives /mosquitto/data to the broker's user; mosquitto.conf names the other path.
      - queue:/mosquitto/data
      - queue:/var/lib/mosquitto

  service:
    build: { context: ../.., dockerfile: ops/docker/Dockerfile }
    command:
      - serve
      - --config=/etc/quicklook/mission.toml
      - --out=/data
      - --broker=mqtt://broker:1883
      - --password-file=/run/secrets/mqtt-password
      - --http=0.0.0.0:8642
    depends_on: [broker]
    restart: unless-stopped
    init: true
    stop_grace_period: 1m
    read_only: true
    cap_drop: [ALL]
    tmpfs: [/tmp]
    ports: ["127.0.0.1:8642:8642"]
    secrets: [mqtt-password]
    volumes:
      - ../../configs/mission.toml:/etc/quicklook/mission.toml:ro
      - data:/data
      - cache:/cache

secrets:
  passwords: { file: secrets/passwords }
  acl: { file: secrets/acl }
  mqtt-password: { file: secrets/mqtt-password }

volumes:
  queue: { name: quicklook-queue }
  data: { name: quicklook-data }
  cache: { name: quicklook-cache }

# A daemon and its standby: docker compose --file deploy/compose.yaml up --build
# They share the host's network, so they listen on its loopback and no port mapping adds delay.

x-daemon: &daemon
  build:
    context: ..
    dockerfile: deploy/Containerfile
  network_mode: host
  restart: unless-stopped
  read_only: true
  cap_drop: [ALL]
  security_opt: ["no-new-privileges:true"]
  mem_limit: 256m
  stop_grace_period: 3s
  volumes:
    - ./wpnoma.toml:/etc/wpnoma/wpnoma.toml:ro
    - recordings:/var/lib/wpnoma

services:
  main:
    <<: *daemon
    command: serve --config /etc/wpnoma/wpnoma.toml --bind tcp://127.0.0.1:5570 --metrics 9570
    healthcheck:
      test: wpnoma status --connect tcp://127.0.0.1:5570
  standby:
    <<: *daemon
    command: serve --config /etc/wpnoma/wpnoma.toml --bind tcp://127.0.0.1:5580 --metrics 9580
    healthcheck:
      test: wpnoma status --connect tcp://127.0.0.1:5580

volumes:
  recordings:

# A daemon and its standby: docker compose --file deploy/compose.yaml up --build
# They share the host's network, so they listen on its loopback and no port mapping adds delay.
# Both read wpnoma.toml. Its whole folder is mounted, as a mounted file misses a save by rename.
# So an endpoint of one daemon alone, such as --publish, goes in its command.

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
  ulimits:
    nofile: 8192

services:
  main:
    <<: *daemon
    command: serve --config /etc/wpnoma/wpnoma.toml --bind tcp://127.0.0.1:5570 --metrics 9570
    volumes:
      - .:/etc/wpnoma:ro
      - recordings:/var/lib/wpnoma
    healthcheck:
      test: wpnoma status --connect tcp://127.0.0.1:5570
  standby:
    <<: *daemon
    command: serve --config /etc/wpnoma/wpnoma.toml --bind tcp://127.0.0.1:5580 --metrics 9580
    volumes:
      - .:/etc/wpnoma:ro
      - standby-recordings:/var/lib/wpnoma
    healthcheck:
      test: wpnoma status --connect tcp://127.0.0.1:5580

volumes:
  recordings:
  standby-recordings:

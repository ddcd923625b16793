# REDIS_PASSWORD=$(openssl rand -hex 24) docker compose up --detach --scale worker=4
# The scheduler runs jobs/nightly.toml once; `docker compose run --rm scheduler` runs it again.
name: fleetrel

x-fleetrel: &fleetrel
  build:
    context: .
    dockerfile: deploy/Dockerfile
  init: true
  read_only: true
  tmpfs: [/tmp]
  environment:
    FLEETREL_BROKER: redis://:${REDIS_PASSWORD:?set REDIS_PASSWORD to letters and digits}@redis:6379/0
    FLEETREL_EXCHANGE: /exchange
    FLEETREL_LOG_FORMAT: json

services:
  redis:
    image: redis:7.4-alpine
    # It holds only work in flight, which the scheduler sends again, so nothing is saved.
    command: [redis-server, --save, "", --requirepass, "${REDIS_PASSWORD:?set REDIS_PASSWORD to letters and digits}"]
    environment:
      REDISCLI_AUTH: ${REDIS_PASSWORD}
    restart: unless-stopped
    healthcheck:
      test: [CMD-SHELL, redis-cli ping | grep -q PONG]
      interval: 5s
      timeout: 3s
      retries: 5

  worker:
    <<: *fleetrel
    command: [worker, --concurrency, "2", --allow, /jobs]
    volumes:
      - ./jobs:/jobs:ro
      - exchange:/exchange
    restart: unless-stopped
    stop_grace_period: 60s
    depends_on:
      redis: { condition: service_healthy }
    healthcheck:
      test: [CMD, fleetrel, health, --local]
      interval: 15s
      timeout: 10s
      start_period: 30s

  scheduler:
    <<: *fleetrel
    command: [run, /jobs/nightly.toml, --store, /results, --keep, "400", --report, --guard, --fail-on-alert]
    # Exit 3 is an alert and 4 a held night. Neither changes on a retry.
    restart: "no"
    depends_on:
      worker: { condition: service_healthy }
    volumes:
      - ./jobs:/jobs:ro
      - exchange:/exchange
      - results:/results

volumes:
  exchange:
  results:

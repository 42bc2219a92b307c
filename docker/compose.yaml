# docs/operations.md says how to fill docker/.env and start this. It needs Compose 2.24 or later.
name: tecweb

x-tecweb: &tecweb
  build:
    context: ..
    dockerfile: docker/Dockerfile
  init: true
  restart: unless-stopped
  environment:
    DATABASE_URL: postgres://tecweb:${POSTGRES_PASSWORD:?set it in docker/.env}@postgres/tecweb
    REDIS_URL: redis://redis:6379/0
    TECWEB_SECRET_KEY: ${TECWEB_SECRET_KEY:?set it in docker/.env}
    TECWEB_HOSTS: ${TECWEB_HOSTS:-localhost}
    TECWEB_HTTPS: ${TECWEB_HTTPS:-true}
    TECWEB_PROXY_COUNT: ${TECWEB_PROXY_COUNT:-1}
  env_file:
    - path: .env
      required: false
  volumes:
    - data:/data
    - backups:/backups
  depends_on:
    postgres:
      condition: service_healthy
    redis:
      condition: service_healthy
  healthcheck:
    test: [CMD, tecweb, manage, alive]
    interval: 60s
    timeout: 30s
    start_period: 60s

services:
  web:
    <<: *tecweb
    command: [serve, --only, web, --host, 0.0.0.0, --port, "8000"]
    mem_limit: ${WEB_MEMORY:-3g}
    ports:
      - 127.0.0.1:8000:8000
    healthcheck:
      test:
        - CMD
        - python
        - -c
        - import urllib.request; urllib.request.urlopen("http://127.0.0.1:8000/healthz")
      interval: 15s
      timeout: 15s
      start_period: 60s

  worker:
    <<: *tecweb
    command: [worker]
    mem_limit: ${WORKER_MEMORY:-3g}
    stop_grace_period: 2m
    deploy:
      replicas: 2

  scheduler:
    <<: *tecweb
    command: [serve, --only, scheduler]
    mem_limit: 512m

  postgres:
    image: postgres:17
    mem_limit: ${POSTGRES_MEMORY:-1g}
    restart: unless-stopped
    environment:
      POSTGRES_USER: tecweb
      POSTGRES_PASSWORD: ${POSTGRES_PASSWORD:?set it in docker/.env}
    volumes:
      - database:/var/lib/postgresql/data
    healthcheck:
      test: [CMD, pg_isready, --host, 127.0.0.1, --username, tecweb]
      interval: 5s
      retries: 12

  redis:
    image: redis:7
    mem_limit: 256m
    restart: unless-stopped
    # It holds only nudges, which workers make again.
    command: [redis-server, --save, "", --appendonly, "no"]
    healthcheck:
      test: [CMD, redis-cli, ping]
      interval: 5s

volumes:
  data:
  backups:
  database:

# A cluster on one Docker host. docs/deployment.md says how to make .env; no password has a default.
name: stochastic-rip

x-rip: &rip
  build:
    context: .
    dockerfile: infra/Dockerfile
  restart: unless-stopped
  stop_grace_period: 20s
  volumes:
    - data:/data
  depends_on:
    migrate:
      condition: service_completed_successfully
    redis:
      condition: service_healthy

# Compose hands a container only the variables that are named here. An empty one keeps its default.
x-settings: &settings
  RIP_LEASE_SECONDS: ${RIP_LEASE_SECONDS:-}
  RIP_MAX_ATTEMPTS: ${RIP_MAX_ATTEMPTS:-}
  RIP_RETENTION_DAYS: ${RIP_RETENTION_DAYS:-}
  RIP_MAX_BACKLOG: ${RIP_MAX_BACKLOG:-}
  RIP_MIN_FREE: ${RIP_MIN_FREE:-}
  RIP_MAX_UPLOAD: ${RIP_MAX_UPLOAD:-}
  RIP_MAX_PAGES: ${RIP_MAX_PAGES:-}
  RIP_MAX_PIXELS: ${RIP_MAX_PIXELS:-}
  RIP_MAX_SECONDS: ${RIP_MAX_SECONDS:-}
  RIP_MAX_MEMORY: ${RIP_MAX_MEMORY:-}
  RIP_PRINTER_NETWORKS: ${RIP_PRINTER_NETWORKS:-}
  RIP_PRINTER_FOLDERS: ${RIP_PRINTER_FOLDERS:-/printers,/dev/host/usb}
  RIP_WEBHOOK_URL: ${RIP_WEBHOOK_URL:-}
  RIP_WEBHOOK_SECRET: ${RIP_WEBHOOK_SECRET:-}
  RIP_S3_REGION: ${RIP_S3_REGION:-}
  RIP_BROKER_URL: redis://:${REDIS_PASSWORD:?set it in .env}@redis:6379/0
  RIP_DATABASE_URL: postgresql://rip:${POSTGRES_PASSWORD:?set it in .env}@postgres:5432/rip
  RIP_S3_ENDPOINT: http://minio:9000
  RIP_S3_BUCKET: ${RIP_S3_BUCKET:-rip}
  RIP_S3_ACCESS_KEY: rip-store
  RIP_S3_SECRET_KEY: ${MINIO_PASSWORD:?set it in .env}
  RIP_DATA_DIR: /data

# Folders and devices to print to. The host's /dev is mounted whole, so that a printer can be plugged in again, but
# only USB printers and serial lines can be opened. The groups are lp and dialout.
x-printers: &printers
  volumes:
    - data:/data
    - &folder ${RIP_PRINTER_FOLDER:-printers}:/printers
    - &devices ${RIP_PRINTER_DEVICES:-devices}:/dev/host
  device_cgroup_rules: ["c 180:* rw", "c 188:* rw", "c 166:* rw"]
  group_add: ["${RIP_PRINTER_GROUP:-7}", "${RIP_SERIAL_GROUP:-20}"]

x-check: &check
  interval: 10s
  timeout: 10s
  retries: 6
  start_period: 30s

services:
  migrate:
    <<: *rip
    command: [rip, migrate]
    environment: *settings
    restart: "no"
    depends_on:
      postgres:
        condition: service_healthy
      minio:
        condition: service_healthy

  api:
    <<: [*printers, *rip]
    command: [rip, api, --host=0.0.0.0, --port=8000]
    environment:
      <<: *settings
      RIP_API_TOKEN: ${RIP_API_TOKEN:?set it in .env}
      RIP_FLOWER_URL: ${RIP_FLOWER_URL:-http://127.0.0.1:5555}
      RIP_TLS_CERTIFICATE: ${RIP_TLS_CERTIFICATE:-}
      RIP_TLS_KEY: ${RIP_TLS_KEY:-}
    volumes:
      - data:/data
      - *folder
      - *devices
      - ${RIP_TLS_FOLDER:-tls}:/tls:ro
    ports:
      - ${RIP_BIND:-127.0.0.1}:8000:8000
    healthcheck:
      <<: *check
      test: [CMD, python, -c, "import urllib.request as r; r.urlopen('http://127.0.0.1:8000/healthz')"]

  # Scale with: docker compose up -d --scale worker=4
  # It has no health check, since it starts its own Celery again, and the API's /readyz says whether any is alive.
  worker:
    <<: [*printers, *rip]
    command: [rip, worker, "--workers=${RIP_WORKER_SLOTS:-2}"]
    environment: *settings

  watcher:
    <<: *rip
    command: [rip, watch, /hot]
    environment: *settings
    volumes:
      - data:/data
      - ${RIP_HOT_FOLDER:-hot}:/hot

  flower:
    <<: *rip
    command: [rip, flower, --host=0.0.0.0, --port=5555]
    environment:
      RIP_BROKER_URL: redis://:${REDIS_PASSWORD:?set it in .env}@redis:6379/0
      RIP_API_TOKEN: ${RIP_API_TOKEN:?set it in .env}
      RIP_FLOWER_LOGIN: ${RIP_FLOWER_LOGIN:-}
    ports:
      - 127.0.0.1:5555:5555
    healthcheck:
      <<: *check
      test: [CMD, python, -c, "import urllib.request as r; r.urlopen('http://127.0.0.1:5555/healthcheck')"]

  # It keeps nothing on disk: the database holds the queue.
  redis:
    image: ${REDIS_IMAGE:-redis:7.4-alpine}
    restart: unless-stopped
    user: redis
    command: [redis-server, --port, "6379", --save, "", --maxmemory-policy, noeviction, --requirepass, "${REDIS_PASSWORD:?set it in .env}"]
    environment:
      REDISCLI_AUTH: ${REDIS_PASSWORD:?set it in .env}
    healthcheck:
      <<: *check
      test: [CMD, redis-cli, -e, -p, "6379", ping]

  postgres:
    image: ${POSTGRES_IMAGE:-postgres:17-alpine}
    restart: unless-stopped
    environment:
      POSTGRES_USER: rip
      POSTGRES_DB: rip
      PGDATA: /var/lib/postgresql/data # from 18 on the image would choose another folder, and refuse this volume
      POSTGRES_PASSWORD: ${POSTGRES_PASSWORD:?set it in .env}
    volumes:
      - postgres:/var/lib/postgresql/data
    healthcheck:
      <<: *check
      test: [CMD, pg_isready, -h, 127.0.0.1, -U, rip]

  # No port is published: results are downloaded through the API.
  minio:
    image: ${MINIO_IMAGE:?set it in .env}
    restart: unless-stopped
    command: [server, /data]
    environment:
      MINIO_ROOT_USER: rip-store
      MINIO_ROOT_PASSWORD: ${MINIO_PASSWORD:?set it in .env}
    volumes:
      - minio:/data
    healthcheck:
      <<: *check
      test: [CMD, curl, -f, "http://127.0.0.1:9000/minio/health/live"]

volumes:
  data:
  hot:
  printers:
  devices:
  tls:
  postgres:
  minio:

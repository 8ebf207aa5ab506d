# Put POSTGRES_PASSWORD, and any other variables, in .env. See docs/deploying.md.

x-ogcapi: &ogcapi
  build: .
  init: true
  restart: unless-stopped
  # Running requests and jobs have 30 seconds to end.
  stop_grace_period: 40s
  env_file:
    - path: .env
      required: false
  environment:
    DATABASE_URL: postgres://ogcapi@db:5432/ogcapi
    PGPASSWORD: ${POSTGRES_PASSWORD:?Put POSTGRES_PASSWORD in .env}
    OGCAPI_DATA_ROOTS: /data
  volumes:
    - home:/var/lib/ogcapi
    - ${DATA_FOLDER:-./data}:/data:ro

x-migrated: &migrated
  migrate:
    condition: service_completed_successfully

services:
  db:
    image: postgres:17
    restart: unless-stopped
    environment:
      POSTGRES_DB: ogcapi
      POSTGRES_USER: ogcapi
      POSTGRES_PASSWORD: ${POSTGRES_PASSWORD:?Put POSTGRES_PASSWORD in .env}
    volumes:
      - database:/var/lib/postgresql/data
    healthcheck:
      test: [CMD, pg_isready, --host, 127.0.0.1, --port, "5432", --username, ogcapi]
      interval: 2s
      retries: 30

  migrate:
    <<: *ogcapi
    command: [ogcapi, migrate, --no-input]
    restart: "no"
    depends_on:
      db:
        condition: service_healthy

  web:
    <<: *ogcapi
    command: [ogcapi, serve, --host, 0.0.0.0, --port, "8000", --task-workers, "0"]
    depends_on: *migrated
    ports:
      - ${LISTEN:-127.0.0.1:8000}:8000
    healthcheck:
      test:
        - CMD
        - python
        - -c
        - from urllib.request import urlopen; urlopen("http://127.0.0.1:8000/health/ready")
      interval: 10s

  worker:
    <<: *ogcapi
    command: [ogcapi, worker]
    depends_on: *migrated

  # Whoever reaches the scheduler can run code on the workers, so its port is not published.
  scheduler:
    <<: *ogcapi
    profiles: [dask]
    command: [dask, scheduler, --host, 0.0.0.0, --port, "8786", --no-dashboard,
              --dashboard-address, "127.0.0.1:0"]

  dask-worker:
    <<: *ogcapi
    profiles: [dask]
    command: [dask, worker, "tcp://scheduler:8786", --nthreads, "2", --no-dashboard,
              --dashboard-address, "127.0.0.1:0"]
    depends_on: [scheduler]
    deploy:
      replicas: 2

volumes:
  database:
  home:

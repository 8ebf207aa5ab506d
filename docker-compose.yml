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

  # Only the other containers reach port 1884, on which messages may be sent.
  broker:
    image: eclipse-mosquitto:2.0
    profiles: [mqtt]
    restart: unless-stopped
    command: [mosquitto, -c, /etc/mosquitto.conf]
    configs:
      - {source: mosquitto, target: /etc/mosquitto.conf}
      - {source: subscribers, target: /etc/subscribers.acl}
    ports:
      - ${MQTT_LISTEN:-127.0.0.1:1883}:1883
    volumes:
      - broker:/mosquitto/data

configs:
  mosquitto:
    content: |
      per_listener_settings true
      persistence true
      persistence_location /mosquitto/data/
      persistent_client_expiration 7d
      listener 1883 0.0.0.0
      allow_anonymous true
      acl_file /etc/subscribers.acl
      listener 1884 0.0.0.0
      allow_anonymous true
  subscribers:
    content: |
      topic read #

volumes:
  broker:
  database:
  home:

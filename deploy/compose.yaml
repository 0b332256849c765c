# A server, two workers, PostgreSQL, Prometheus and Grafana. docs/operating.md says how to start it.
name: lotwise

x-lotwise: &lotwise
  build: ..
  restart: unless-stopped
  stop_grace_period: 15s
  cap_drop: [ALL]
  depends_on:
    postgres: {condition: service_healthy}

x-database: &database
  LOTWISE_DATABASE: postgresql://lotwise@postgres/lotwise
  PGPASSWORD: ${POSTGRES_PASSWORD:?choose a password for the database}

services:
  server:
    <<: *lotwise
    command: [serve, --no-worker, "--http-listen=0.0.0.0:8080"]
    environment:
      <<: *database
      LOTWISE_TOKENS_FILE: /run/secrets/tokens
    secrets: [tokens]
    ports: ["127.0.0.1:50051:50051", "127.0.0.1:8080:8080"]

  worker:
    <<: *lotwise
    command: [worker]
    environment: *database
    deploy: {replicas: 2}

  postgres:
    image: postgres:15
    restart: unless-stopped
    environment:
      POSTGRES_USER: lotwise
      POSTGRES_PASSWORD: ${POSTGRES_PASSWORD:?choose a password for the database}
    healthcheck:
      # Over TCP, which stays closed while the image sets up a new database.
      test: [CMD, pg_isready, --host=127.0.0.1, --username=lotwise]
      interval: 5s
      retries: 12
    volumes: ["postgres:/var/lib/postgresql/data"]

  prometheus:
    image: prom/prometheus:v3.5.0
    restart: unless-stopped
    ports: ["127.0.0.1:9090:9090"]
    volumes:
      - ./prometheus.yml:/etc/prometheus/prometheus.yml:ro
      - ./alerts.yml:/etc/prometheus/alerts.yml:ro
      - prometheus:/prometheus

  grafana:
    image: grafana/grafana:12.1.0
    restart: unless-stopped
    environment:
      GF_SECURITY_ADMIN_PASSWORD: ${GRAFANA_PASSWORD:?choose a password for Grafana's admin}
    ports: ["127.0.0.1:3000:3000"]
    volumes:
      - ./grafana/datasource.yml:/etc/grafana/provisioning/datasources/lotwise.yml:ro
      - ./grafana/provider.yml:/etc/grafana/provisioning/dashboards/lotwise.yml:ro
      - ./grafana/dashboard.json:/etc/grafana/dashboards/lotwise.json:ro
      - grafana:/var/lib/grafana

secrets:
  tokens:
    environment: LOTWISE_TOKENS

volumes:
  postgres:
  prometheus:
  grafana:

# One machine:  docker compose up --build
# A fleet:      PLAR_BROKER_URL=redis://redis/0 docker compose --profile cluster up --build
x-plar: &plar
  build: .
  environment:
    PLAR_DATABASE_URL: postgresql://plar@postgres/plar
    PGPASSWORD: ${POSTGRES_PASSWORD:?set POSTGRES_PASSWORD}
    PLAR_API_KEYS: ${PLAR_API_KEYS:?set PLAR_API_KEYS}
    PLAR_READ_KEYS:
    PLAR_BROKER_URL:
    PLAR_WEBHOOK_HOSTS:
    PLAR_METRICS_SERIES:
    PLAR_CACHE_MB:
    PLAR_OPEN_METEO_KEY:
    PLAR_OPEN_METEO_URL:
    PLAR_OPEN_METEO_ARCHIVE_URL:
  depends_on:
    postgres: { condition: service_healthy }
  restart: unless-stopped

services:
  plar:
    <<: *plar
    ports: ["127.0.0.1:8000:8000"]

  fits:
    <<: *plar
    profiles: [cluster]
    command: [plar, worker, --lane, fits, --lane, backtests]
    healthcheck: { disable: true }

  deliveries:
    <<: *plar
    profiles: [cluster]
    command: [plar, worker, --lane, publishing, --lane, network, --concurrency, "4"]
    healthcheck: { disable: true }

  redis:
    image: redis:7
    profiles: [cluster]
    restart: unless-stopped

  postgres:
    image: postgres:17
    environment:
      POSTGRES_USER: plar
      POSTGRES_PASSWORD: ${POSTGRES_PASSWORD:?set POSTGRES_PASSWORD}
    volumes: ["database:/var/lib/postgresql/data"]
    healthcheck:
      test: ["CMD", "pg_isready", "--host", "127.0.0.1", "--username", "plar"]
      interval: 5s
      retries: 20
    restart: unless-stopped

volumes:
  database:

# Postgres and two replicas, on ports 8000 and 8001 of loopback, for a proxy of yours to balance.
# ANCHOR_DIR is the folder that "bridgelet-anchor init" wrote:
#   ANCHOR_DIR=/srv/anchor POSTGRES_PASSWORD=… docker compose -f deploy/compose.yml up
services:
  postgres:
    image: postgres:18
    restart: unless-stopped
    environment:
      POSTGRES_USER: bridgelet
      POSTGRES_PASSWORD: ${POSTGRES_PASSWORD:?}
    volumes: ['database:/var/lib/postgresql']
    healthcheck:
      test: [CMD, pg_isready, --host, 127.0.0.1, --username, bridgelet]
      interval: 2s
      retries: 30

  anchor:
    build: ..
    restart: unless-stopped
    deploy: { replicas: 2 }
    depends_on:
      postgres: { condition: service_healthy }
    env_file: ${ANCHOR_DIR:?}/.env
    environment:
      DATABASE_URL: postgres://bridgelet:${POSTGRES_PASSWORD}@postgres/bridgelet
      TRUSTED_PROXIES: '1'
    volumes:
      - ${ANCHOR_DIR}/anchor.toml:/anchor/anchor.toml:ro
      - ${ANCHOR_DIR}/stellar.toml:/anchor/stellar.toml:ro
    ports: ['127.0.0.1:8000-8001:8000']
    stop_grace_period: 30s

volumes:
  database:

# cp .env.example .env, fill in the two secrets, then: docker compose up --build --scale worker=3
name: holdpoint

x-redis-url: &redis-url "redis://:${REDIS_PASSWORD:?Set it in .env, see .env.example}@redis:6379"

# With POSTGRES_PASSWORD and COMPOSE_PROFILES=archive, history moves out of Redis into the service `postgres`.
x-archive-url: &archive-url "${POSTGRES_PASSWORD:+postgres://holdpoint:${POSTGRES_PASSWORD}@postgres:5432/holdpoint}"

# Workers send and servers receive, so both get the same.
x-channels: &channels
  HOLDPOINT_WEBHOOK_URL: ${HOLDPOINT_WEBHOOK_URL:-}
  HOLDPOINT_WEBHOOK_SECRET: ${HOLDPOINT_WEBHOOK_SECRET:-}
  HOLDPOINT_ALLOWED_HOSTS: ${HOLDPOINT_ALLOWED_HOSTS:-}
  HOLDPOINT_INBOUND_AGENT: ${HOLDPOINT_INBOUND_AGENT:-}
  SLACK_BOT_TOKEN: ${SLACK_BOT_TOKEN:-}
  SLACK_SIGNING_SECRET: ${SLACK_SIGNING_SECRET:-}
  SLACK_CHANNEL: ${SLACK_CHANNEL:-}
  SLACK_API_URL: ${SLACK_API_URL:-}
  TWILIO_ACCOUNT_SID: ${TWILIO_ACCOUNT_SID:-}
  TWILIO_AUTH_TOKEN: ${TWILIO_AUTH_TOKEN:-}
  TWILIO_SMS_FROM: ${TWILIO_SMS_FROM:-}
  TWILIO_WHATSAPP_FROM: ${TWILIO_WHATSAPP_FROM:-}
  TWILIO_WHATSAPP_TEMPLATE: ${TWILIO_WHATSAPP_TEMPLATE:-}
  TWILIO_SIGNING_KEY: ${TWILIO_SIGNING_KEY:-}
  TWILIO_API_URL: ${TWILIO_API_URL:-}
  SMTP_URL: ${SMTP_URL:-}
  HOLDPOINT_EMAIL_FROM: ${HOLDPOINT_EMAIL_FROM:-}
  HOLDPOINT_EMAIL_REPLY_TO: ${HOLDPOINT_EMAIL_REPLY_TO:-}
  HOLDPOINT_EMAIL_TO: ${HOLDPOINT_EMAIL_TO:-}
  HOLDPOINT_EMAIL_INBOUND_SECRET: ${HOLDPOINT_EMAIL_INBOUND_SECRET:-}
  HOLDPOINT_EMAIL_AUTHSERV_ID: ${HOLDPOINT_EMAIL_AUTHSERV_ID:-}
  HOLDPOINT_ALLOWED_ADDRESSES: ${HOLDPOINT_ALLOWED_ADDRESSES:-}
  HOLDPOINT_A2H_WEBHOOK_URL: ${HOLDPOINT_A2H_WEBHOOK_URL:-}
  HOLDPOINT_HUMANLAYER_WEBHOOK_URL: ${HOLDPOINT_HUMANLAYER_WEBHOOK_URL:-}

x-holdpoint: &holdpoint
  build: .
  init: true
  restart: unless-stopped
  stop_grace_period: 30s # A worker drains for up to 25 s.
  cap_drop: [ALL]
  depends_on:
    redis: { condition: service_healthy }
  healthcheck:
    test:
      - CMD
      - node
      - -e
      - >-
        const port = process.env.HOLDPOINT_HEALTH_PORT || process.env.PORT;
        fetch('http://127.0.0.1:' + port + '/readyz').then((reply) => process.exit(reply.ok ? 0 : 1))
    interval: 10s
    timeout: 5s
    start_period: 30s

services:
  redis:
    image: redis:8-alpine
    restart: unless-stopped
    # Redis is the database: each write is on disk before it is acknowledged, and nothing is evicted.
    command:
      - redis-server
      - --appendonly
      - "yes"
      - --appendfsync
      - always
      - --maxmemory-policy
      - noeviction
      - --requirepass
      - ${REDIS_PASSWORD:?Set it in .env, see .env.example}
    environment:
      REDISCLI_AUTH: ${REDIS_PASSWORD:?Set it in .env, see .env.example}
    volumes:
      - redis-data:/data
    healthcheck:
      test: [CMD-SHELL, redis-cli ping | grep -q PONG]
      interval: 2s
      timeout: 5s
      start_period: 2m # Time to load the data.

  # Nothing depends on it, because live work goes on while the archive is away.
  postgres:
    image: postgres:17-alpine
    profiles: [archive]
    restart: unless-stopped
    environment:
      POSTGRES_USER: holdpoint
      POSTGRES_PASSWORD: ${POSTGRES_PASSWORD:-}
    volumes:
      - postgres-data:/var/lib/postgresql/data
    healthcheck:
      test: [CMD, pg_isready, --host, 127.0.0.1, --username, holdpoint]
      interval: 5s
      timeout: 5s
      start_period: 1m

  server:
    <<: *holdpoint
    command: [server]
    ports:
      - 127.0.0.1:4650:4650
    environment:
      <<: *channels
      REDIS_URL: *redis-url
      HOLDPOINT_ARCHIVE_URL: *archive-url
      HOLDPOINT_ARCHIVE_AFTER: ${HOLDPOINT_ARCHIVE_AFTER:-}
      HOLDPOINT_ADMIN_KEY: ${HOLDPOINT_ADMIN_KEY:?Set it in .env, see .env.example}
      HOLDPOINT_ALLOWED_ORIGINS: ${HOLDPOINT_ALLOWED_ORIGINS:-}
      HOLDPOINT_PUBLIC_URL: ${HOLDPOINT_PUBLIC_URL:-http://localhost:4650}

  worker:
    <<: *holdpoint
    command: [worker, --config, examples/holdpoint.config.ts]
    environment:
      <<: *channels
      REDIS_URL: *redis-url
      HOLDPOINT_ARCHIVE_URL: *archive-url
      HOLDPOINT_ARCHIVE_AFTER: ${HOLDPOINT_ARCHIVE_AFTER:-}
      HOLDPOINT_HEALTH_PORT: "4651"
      HOLDPOINT_CONCURRENCY: ${HOLDPOINT_CONCURRENCY:-}
      OPENAI_API_KEY: ${OPENAI_API_KEY:-}
      OPENAI_BASE_URL: ${OPENAI_BASE_URL:-}
      OPENAI_MODEL: ${OPENAI_MODEL:-}
      OPENAI_API: ${OPENAI_API:-}
    volumes:
      - example-data:/app/.holdpoint # The example shop's refunds. Workers themselves keep nothing.

volumes:
  redis-data:
  postgres-data:
  example-data:

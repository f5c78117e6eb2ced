# cp .env.example .env, fill in the passwords, then: docker compose up --detach --scale worker=4

x-fuzzyqp: &fuzzyqp
  build: .
  init: true
  working_dir: /study
  volumes:
    - ${STUDY_FOLDER:-./examples}:/study:ro
  environment:
    FUZZYQP_DB: postgresql://fuzzyqp:${POSTGRES_PASSWORD:?set it in .env}@postgres:5432/fuzzyqp
    FUZZYQP_BROKER: redis://:${REDIS_PASSWORD:?set it in .env}@redis:6379/0
    FUZZYQP_ALLOW: ${FUZZYQP_ALLOW:-}
    FUZZYQP_ALLOW_HOST: ${FUZZYQP_ALLOW_HOST:-}
  depends_on:
    postgres:
      condition: service_healthy
    redis:
      condition: service_healthy

services:
  redis:
    image: redis:7-alpine
    user: redis
    # Nothing is saved: the workers publish again whatever is lost.
    command: [sh, -c, 'exec redis-server --save "" --requirepass "$$REDISCLI_AUTH"']
    environment:
      REDISCLI_AUTH: ${REDIS_PASSWORD:?set it in .env}
    ports:
      - ${SERVER_ADDRESS:-127.0.0.1}:6379:6379
    healthcheck:
      test: [CMD-SHELL, redis-cli ping | grep -q PONG]
      interval: 3s
      retries: 20
    restart: unless-stopped

  postgres:
    image: postgres:17
    user: postgres
    command: [postgres, -c, max_connections=300]
    shm_size: 256mb
    environment:
      POSTGRES_USER: fuzzyqp
      POSTGRES_DB: fuzzyqp
      POSTGRES_PASSWORD: ${POSTGRES_PASSWORD:?set it in .env}
    volumes:
      - results:/var/lib/postgresql/data
    ports:
      - ${SERVER_ADDRESS:-127.0.0.1}:5432:5432
    healthcheck:
      # Over TCP, since the server that first sets up the database listens on a socket alone.
      test: [CMD, pg_isready, --host, 127.0.0.1, --username, fuzzyqp]
      interval: 3s
      retries: 20
    restart: unless-stopped

  producer:
    <<: *fuzzyqp
    command: [submit, "${STUDY:-quickstart.toml}"]
    restart: "no"

  worker:
    <<: *fuzzyqp
    command: [worker, --workers, "${WORKER_PROCESSES:-1}"]
    stop_grace_period: 20s
    restart: unless-stopped

  page:
    <<: *fuzzyqp
    command: [serve, --host, 0.0.0.0, --port, "8000"]
    ports:
      - ${PAGE_ADDRESS:-127.0.0.1}:8000:8000
    healthcheck:
      test: [CMD, python, -c, "import urllib.request as u; u.urlopen('http://127.0.0.1:8000/status.json')"]
      interval: 30s
    restart: unless-stopped

volumes:
  results:

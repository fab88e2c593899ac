# PostgreSQL, two replicas on the CPU, and nginx at http://127.0.0.1:8080. See docs/deployment.md.
name: payoffd

x-confined: &confined
  read_only: true
  cap_drop: [ALL]
  security_opt: ["no-new-privileges:true"]
  restart: unless-stopped

x-replica: &replica
  <<: *confined
  build:
    context: ..
    dockerfile: docker/Dockerfile
    target: cpu
  environment:
    # No TLS: the database's network does not leave this machine.
    PAYOFFD_DATABASE: postgres://payoffd:${POSTGRES_PASSWORD:?choose a password}@postgres/payoffd?sslmode=disable
    PAYOFFD_WRITE_KEYS: ${PAYOFFD_WRITE_KEYS:?choose a key}
    PAYOFFD_READ_KEYS: ${PAYOFFD_READ_KEYS:-}
  networks: [replicas, database]
  depends_on:
    postgres:
      condition: service_healthy
  # Longer than a request's deadline, so that none is cut off.
  stop_grace_period: 630s

services:
  postgres:
    image: postgres:15-bookworm
    environment:
      POSTGRES_USER: payoffd
      POSTGRES_PASSWORD: ${POSTGRES_PASSWORD:?choose a password}
    volumes: ["database:/var/lib/postgresql/data"]
    networks: [database]
    healthcheck:
      # Over TCP, which stays closed until the first start has created the database.
      test: [CMD, pg_isready, --host, 127.0.0.1, --username, payoffd]
      interval: 2s
      start_period: 1m
    restart: unless-stopped

  payoffd-1: *replica
  payoffd-2: *replica

  nginx:
    <<: *confined
    image: nginx:1.28
    user: nginx
    entrypoint: [nginx, -p, /tmp, -e, stderr, -c, /etc/nginx/nginx.conf]
    volumes: ["./nginx.conf:/etc/nginx/nginx.conf:ro"]
    tmpfs: [/tmp]
    ports: ["127.0.0.1:8080:8080"]
    networks: [default, replicas]
    # nginx looks the replicas' addresses up only when it starts.
    depends_on:
      payoffd-1: {condition: service_healthy, restart: true}
      payoffd-2: {condition: service_healthy, restart: true}

networks:
  replicas: {internal: true}
  database: {internal: true}

volumes:
  database:

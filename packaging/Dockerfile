# The official PostgreSQL image with the extension and the command. From the checkout:
#   docker build -f packaging/Dockerfile -t postgres-migrator .
ARG POSTGRES=15

FROM postgres:${POSTGRES}-bookworm AS build
RUN apt-get update && apt-get install -y --no-install-recommends make
COPY . /migrator
RUN make -C /migrator deb PG_CONFIG=/usr/lib/postgresql/${PG_MAJOR}/bin/pg_config

FROM postgres:${POSTGRES}-bookworm
COPY --from=build /migrator/*.deb /tmp/packages/
RUN dpkg --install /tmp/packages/*.deb && rm -r /tmp/packages

# Build from the root of the checkout: docker build --file docker/Dockerfile --tag fieldlife .
# Any glibc base with `python3` (3.11 or later) and its venv module will do.
ARG BASE_IMAGE=python:3.13-slim

FROM ${BASE_IMAGE} AS build
WORKDIR /source
COPY . .
RUN python3 -m venv /opt/fieldlife \
    && /opt/fieldlife/bin/pip install --no-cache-dir --constraint constraints.txt '.[postgres,dask]'

FROM ${BASE_IMAGE}
RUN groupadd --gid 10001 fieldlife \
    && useradd --uid 10001 --gid 10001 --no-log-init --no-create-home --home-dir /tmp --shell /usr/sbin/nologin fieldlife \
    && install --directory --owner 10001 --group 10001 /data
COPY --from=build /opt/fieldlife /opt/fieldlife

# Nothing is written outside /data and /tmp, so the rest may be read-only.
ENV PATH=/opt/fieldlife/bin:/usr/local/bin:/usr/bin:/bin \
    PYTHONUNBUFFERED=1 \
    MPLCONFIGDIR=/tmp/matplotlib \
    FIELDLIFE_DATABASE_URL=sqlite:////data/fieldlife.db
# By number, which Kubernetes needs to tell that the user is not root.
USER 10001:10001
WORKDIR /data
VOLUME /data
EXPOSE 8000

# http.client, unlike urllib, ignores any proxy that the container is given.
HEALTHCHECK --interval=15s --timeout=5s --start-period=30s \
    CMD ["python", "-c", "import http.client as h, sys; c = h.HTTPConnection('127.0.0.1', 8000, timeout=4); c.request('GET', '/healthz'); sys.exit(c.getresponse().status != 200)"]

# No shell stands in between, so SIGTERM reaches the service.
ENTRYPOINT ["fieldlife"]
CMD ["serve", "--host", "0.0.0.0"]

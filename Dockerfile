# Any Debian image with Python 3.11 or later will do.
ARG BASE=python:3.11-slim-bookworm

FROM ${BASE} AS build
ENV PIP_NO_CACHE_DIR=1 PIP_DISABLE_PIP_VERSION_CHECK=1
WORKDIR /source
COPY deploy/requirements.txt ./
RUN python3 -m venv /opt/lotwise && /opt/lotwise/bin/pip install --no-deps --requirement requirements.txt
COPY . .
RUN /opt/lotwise/bin/pip install --no-deps . \
    && /opt/lotwise/bin/pip check \
    && /opt/lotwise/bin/python -P -m lotwise.timing.compiler \
    && /opt/lotwise/bin/pip uninstall --yes pip setuptools \
    && rm -rf /opt/lotwise/lib/python3*/site-packages/pandas/tests

FROM ${BASE}
# tini reaps the children of a solver process that was killed. Debian keeps only its latest version.
# hadolint ignore=DL3008
RUN apt-get update \
    && apt-get install --yes --no-install-recommends tini \
    && rm -rf /var/lib/apt/lists/* \
    && useradd --uid 10001 --no-create-home --home-dir /data lotwise \
    && install -d --owner lotwise --group lotwise /data
COPY --from=build /opt/lotwise /opt/lotwise

# Open to the container's network, so `serve` starts only with tokens, client certificates or --insecure.
ENV PATH=/opt/lotwise/bin:$PATH \
    LOTWISE_LISTEN=0.0.0.0:50051 \
    LOTWISE_METRICS_LISTEN=0.0.0.0:9464 \
    LOTWISE_DATABASE=sqlite:////data/lotwise.sqlite
USER 10001
WORKDIR /data
VOLUME /data
EXPOSE 8080 9464 50051
HEALTHCHECK --interval=15s --timeout=5s --start-period=30s CMD ["python", "-m", "lotwise_service.probe"]
ENTRYPOINT ["tini", "--", "lotwise"]
CMD ["serve"]

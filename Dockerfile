# Any image with Python 3.11 and its venv module will do, on any processor that the pinned packages have wheels for.
ARG BASE=python:3.11-slim-bookworm

FROM ${BASE} AS build
WORKDIR /src
COPY deploy/requirements.txt deploy/build-requirements.txt ./
RUN python -m venv /opt/gnomp-radar \
 && python -m venv /opt/build \
 && /opt/gnomp-radar/bin/pip install --no-cache-dir --only-binary :all: --no-deps -r requirements.txt \
 && /opt/build/bin/pip install --no-cache-dir --only-binary :all: --no-deps -r build-requirements.txt
COPY pyproject.toml hatch_build.py README.md ./
COPY gnomp gnomp
COPY radar_io radar_io
COPY gnomp_radar gnomp_radar
COPY service service
# The wheel's build compiles the estimator, with the compiler from the ziglang package.
# With no index, a dependency that requirements.txt does not pin fails the build.
RUN /opt/build/bin/hatchling build --target wheel \
 && /opt/gnomp-radar/bin/pip install --no-cache-dir --no-index dist/*.whl

FROM ${BASE}
RUN groupadd --gid 10001 radar \
 && useradd --uid 10001 --gid radar --no-log-init --home-dir /var/lib/gnomp-radar --shell /usr/sbin/nologin radar \
 && install -d -o radar -g radar /var/lib/gnomp-radar /var/lib/gnomp-radar/recordings
COPY --from=build /opt/gnomp-radar /opt/gnomp-radar
COPY --chmod=644 deploy/healthcheck.py /opt/gnomp-radar/
ENV PATH=/opt/gnomp-radar/bin:$PATH \
    GNOMP_RADAR_STATE_DIR=/var/lib/gnomp-radar \
    GNOMP_RADAR_HTTP=0.0.0.0:8000 \
    GNOMP_RADAR_INGEST=tcp://0.0.0.0:5555
USER 10001:10001
WORKDIR /var/lib/gnomp-radar
VOLUME /var/lib/gnomp-radar
EXPOSE 8000 5555
HEALTHCHECK --interval=15s --timeout=5s --start-period=1m CMD ["python", "-I", "/opt/gnomp-radar/healthcheck.py"]
ENTRYPOINT ["gnomp-radar"]
CMD ["serve"]

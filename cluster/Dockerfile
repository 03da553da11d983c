# One image for the runner, the scheduler and the workers. Build it from the repository's root:
#     buildah build -f cluster/Dockerfile -t fleetlife:0.2.0 .
ARG BASE=python:3.11-slim-bookworm
FROM ${BASE}

COPY cluster/requirements.txt /src/requirements.txt
RUN python3 -m venv /opt/fleetlife \
    && /opt/fleetlife/bin/pip install --no-cache-dir --no-deps -r /src/requirements.txt
# The kernels are compiled for several levels of processor, and each pod loads those that suit it.
COPY pyproject.toml README.md /src/
COPY fleetlife /src/fleetlife
RUN /opt/fleetlife/bin/pip install --no-cache-dir --no-deps /src \
    && /opt/fleetlife/bin/pip check \
    && rm -r /src \
    && /opt/fleetlife/bin/python -m fleetlife.kernels.precompile \
    && useradd --uid 10001 --home-dir /tmp --no-create-home fleetlife

# /tmp is the only place that is written, so the rest of the file system can be read-only.
ENV PATH=/opt/fleetlife/bin:/usr/local/bin:/usr/bin:/bin \
    HOME=/tmp \
    NUMBA_CACHE_DIR=/tmp/numba \
    OMP_NUM_THREADS=1 \
    OPENBLAS_NUM_THREADS=1 \
    PYTHONUNBUFFERED=1
USER 10001
WORKDIR /tmp
CMD ["fleetlife", "--help"]

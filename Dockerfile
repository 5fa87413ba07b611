# One image for the controller and the nodes. It suits the classic builder as well as BuildKit.
ARG BASE_IMAGE=python:3.11-slim

FROM ${BASE_IMAGE} AS build
ENV PIP_NO_CACHE_DIR=1 PIP_DISABLE_PIP_VERSION_CHECK=1
WORKDIR /source
# The dependencies have a layer of their own, which a change to the source leaves alone.
COPY pyproject.toml constraints.txt scripts/lib/requirements.py ./
RUN python3 -m venv /opt/csyncd \
 && python3 requirements.py pyproject.toml >requirements.txt \
 && /opt/csyncd/bin/pip install --constraint constraints.txt --requirement requirements.txt
COPY README.md LICENSE ./
COPY configs configs
COPY csyncd csyncd
RUN /opt/csyncd/bin/pip install --no-deps . \
 && /opt/csyncd/bin/pip uninstall --yes pip setuptools

FROM ${BASE_IMAGE}
RUN useradd --uid 10001 --user-group --no-create-home csyncd \
 && install -d -o csyncd -g csyncd /results /run/csyncd
COPY --from=build /opt/csyncd /opt/csyncd
COPY scripts/lib/container-csyncd /usr/local/bin/csyncd
RUN chmod 755 /usr/local/bin/csyncd
ENV PYTHONUNBUFFERED=1 CSYNCD_RUNS_DIR=/results CSYNCD_STATE_DIR=/results/.testbeds
USER 10001:10001
WORKDIR /results
# A node touches this file while it is connected. Starting Python to ask would cost far more.
HEALTHCHECK --interval=10s --timeout=5s --start-period=60s --retries=2 \
    CMD find /tmp/healthy -newermt '10 seconds ago' | grep -q .
ENTRYPOINT ["csyncd"]
CMD ["--help"]

FROM python:3.12-slim-bookworm AS build
COPY . /source
RUN python -m venv /opt/rip && /opt/rip/bin/pip install --no-cache-dir /source

FROM python:3.12-slim-bookworm
RUN apt-get update \
    && apt-get install -y --no-install-recommends ghostscript fonts-dejavu-core fonts-wqy-microhei libgutenprint9 tini \
    && rm -rf /var/lib/apt/lists/* \
    && useradd --uid 1000 --create-home rip \
    && install -d -o rip -g rip /data /hot
COPY --from=build /opt/rip /opt/rip
ENV PATH=/opt/rip/bin:$PATH RIP_DATA_DIR=/data NUMBA_CACHE_DIR=/data/kernels
USER rip
WORKDIR /data
ENTRYPOINT ["tini", "--"]
CMD ["rip", "--help"]

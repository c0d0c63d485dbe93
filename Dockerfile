# Any Debian image with Python 3.11 or later as `python`, and pip.
ARG BASE=docker.io/library/python:3.12-slim

FROM ${BASE} AS build
RUN pip install --no-cache-dir 'uv>=0.13,<0.14'
ENV UV_PROJECT_ENVIRONMENT=/opt/plar UV_COMPILE_BYTECODE=1 UV_LINK_MODE=copy
WORKDIR /src
COPY pyproject.toml uv.lock ./
RUN uv sync --frozen --no-dev --all-extras --no-install-project
COPY . .
RUN uv sync --frozen --no-dev --all-extras --no-editable

FROM ${BASE}
RUN useradd --uid 10001 --create-home --home-dir /data plar
COPY --from=build /opt/plar /opt/plar
ENV PATH=/opt/plar/bin:$PATH
USER plar
WORKDIR /data
VOLUME /data
EXPOSE 8000
HEALTHCHECK --interval=10s --start-period=30s \
    CMD ["python", "-c", "import urllib.request as r; r.urlopen('http://127.0.0.1:8000/readyz', timeout=5)"]
# It refuses to start without PLAR_API_KEYS.
CMD ["plar", "serve", "--host", "0.0.0.0"]

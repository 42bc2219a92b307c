# Build from the repository's root: docker build -f docker/Dockerfile -t tecweb .
FROM python:3.11-slim

ENV PIP_NO_CACHE_DIR=1 PIP_DISABLE_PIP_VERSION_CHECK=1 PYTHONUNBUFFERED=1
COPY requirements/docker.txt /src/
RUN pip install --no-deps -r /src/docker.txt

COPY pyproject.toml README.md /src/
COPY processing /src/processing
COPY tecweb /src/tecweb
COPY docs /src/docs
RUN pip install --no-deps /src \
    && useradd --create-home --uid 10001 tecweb \
    && install -d -o tecweb -g tecweb /data /backups

USER tecweb
WORKDIR /data
ENV TECWEB_HOME=/data TECWEB_PRODUCTION=true
VOLUME /data
EXPOSE 8000
ENTRYPOINT ["tecweb"]
CMD ["serve", "--only", "web", "--host", "0.0.0.0"]

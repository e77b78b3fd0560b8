# Debian, not Alpine: OR-Tools has wheels only for glibc.
FROM python:3.11-slim AS build
RUN python -m venv /opt/shorthop
WORKDIR /source
COPY . .
RUN /opt/shorthop/bin/pip install --no-cache-dir --constraint constraints.txt .

FROM python:3.11-slim
COPY --from=build /opt/shorthop /opt/shorthop
ENV PATH=/opt/shorthop/bin:$PATH PYTHONUNBUFFERED=1
# A named user too: libraries that look up the current user fail on a bare number.
RUN useradd --uid 65532 --no-create-home --home-dir /tmp shorthop
USER 65532
ENTRYPOINT ["shorthop"]
CMD ["operator", "--listen=0.0.0.0:8080"]

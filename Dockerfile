# Any base with Python 3.11 or later will do.
ARG BASE_IMAGE=python:3.12-slim
FROM ${BASE_IMAGE}

ENV PATH=/venv/bin:$PATH PYTHONPATH=/app
# Where there are no wheels, as on 32-bit ARM, msgpack comes as plain Python and uvloop is left out.
RUN python3 -m venv /venv \
 && MSGPACK_PUREPYTHON=1 pip install --no-cache-dir \
      'asyncio-dgram>=3.0,<4' 'msgpack>=1.0' 'pydantic>=2.11' 'rich>=13.7' 'typer>=0.18' 'pyyaml>=6.0' \
 && { pip install --no-cache-dir --only-binary :all: 'uvloop>=0.21' \
      || echo 'Going on without uvloop.'; } \
 && pip uninstall --yes pip \
 && for name in agent launcher; do \
      printf '#!/bin/sh\nexec python3 -m %s "$@"\n' $name > /venv/bin/$name; \
      chmod 755 /venv/bin/$name; \
    done \
 && mkdir /state && chown 10001:10001 /state

COPY agent /app/agent
COPY launcher /app/launcher
RUN python3 -m compileall -q /app && chmod -R a+rX /app

USER 10001:10001
CMD ["agent", "--help"]

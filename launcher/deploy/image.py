"""The image's build context, so that an export works without the project's folder."""

from collections.abc import Iterator
from importlib import import_module
from pathlib import Path

import agent

NAME = f"ratio-consensus:{agent.__version__}"
BASE = "python:3.12-slim"
USER = 10001
STATE_FOLDER = "/state"
_IGNORED = "*\n!agent\n!launcher\n**/__pycache__\n"
_REQUIREMENTS = "program-requirements.txt"
_NO_WHEELS = (
    "# Where there are no wheels, as on 32-bit ARM, msgpack comes as plain Python and uvloop is "
    "left out."
)

# The image is built without the project's metadata. A test holds these to pyproject.toml.
REQUIRED = (
    "asyncio-dgram>=3.0,<4",
    "msgpack>=1.0",
    "pydantic>=2.11",
    "rich>=13.7",
    "typer>=0.18",
    "pyyaml>=6.0",
)
FAST_LOOP = "uvloop>=0.21"
WEB = ("aiohttp>=3.10", "prometheus-client>=0.20")

# What a problem's extra installs.
EXTRAS = {"schedule": ("numpy>=1.26", "scipy>=1.12", "threadpoolctl>=3.5")}


def files(
    web: bool = False, extra: str = "", requirements: str | None = None
) -> dict[str, str | bytes]:
    """`requirements` is the text of a requirements file, for a user's program."""
    libraries = REQUIRED + EXTRAS.get(extra, ()) + (WEB if web else ())
    found: dict[str, str | bytes] = {
        "Dockerfile": _dockerfile(libraries, requirements is not None),
        ".dockerignore": _IGNORED,
    }
    if requirements is not None:
        found[_REQUIREMENTS] = requirements
        found[".dockerignore"] = f"{_IGNORED}!{_REQUIREMENTS}\n"
    for package in ("agent", "launcher"):
        found.update(_sources(Path(import_module(package).__path__[0]), package))
    return found


def _sources(folder: Path, name: str) -> Iterator[tuple[str, bytes]]:
    """Each file below a folder, with its name in the build context. `name` is the folder's."""
    for path in sorted(folder.iterdir()):
        if path.name.startswith(".") or path.name == "__pycache__":
            continue
        if path.is_file():
            yield f"{name}/{path.name}", path.read_bytes()
        elif path.is_dir() and not path.is_symlink():
            yield from _sources(path, f"{name}/{path.name}")


def _dockerfile(libraries: tuple[str, ...], has_requirements: bool) -> str:
    wanted, copying = " ".join(f"'{name}'" for name in libraries), ""
    if has_requirements:
        wanted += f" --requirement /app/{_REQUIREMENTS}"
        copying = f"COPY {_REQUIREMENTS} /app/\n"
    return rf"""# Any base with Python 3.11 or later will do.
ARG BASE_IMAGE={BASE}
FROM ${{BASE_IMAGE}}

ENV PATH=/venv/bin:$PATH PYTHONPATH=/app
{copying}{_NO_WHEELS}
RUN python3 -m venv /venv \
 && MSGPACK_PUREPYTHON=1 pip install --no-cache-dir \
      {wanted} \
 && {{ pip install --no-cache-dir --only-binary :all: '{FAST_LOOP}' \
      || echo 'Going on without uvloop.'; }} \
 && pip uninstall --yes pip \
 && for name in agent launcher; do \
      printf '#!/bin/sh\nexec python3 -m %s "$@"\n' $name > /venv/bin/$name; \
      chmod 755 /venv/bin/$name; \
    done \
 && mkdir {STATE_FOLDER} && chown {USER}:{USER} {STATE_FOLDER}

COPY agent /app/agent
COPY launcher /app/launcher
RUN python3 -m compileall -q /app && chmod -R a+rX /app

USER {USER}:{USER}
CMD ["agent", "--help"]
"""

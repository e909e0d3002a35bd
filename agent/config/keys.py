"""Finding the shared key."""

import os
from pathlib import Path

from agent.config.files import read_text
from agent.errors import InputError

VARIABLE = "CONSENSUS_KEY"
HOW_TO_MAKE = 'make one with: python3 -c "import secrets; print(secrets.token_hex(32))"'


def load_key(key_file: str | None, config_path: Path | None) -> bytes | None:
    """The variable wins over the file. Space around the key is no part of it."""
    if key := os.environ.get(VARIABLE, "").strip():
        return key.encode(errors="surrogateescape")
    if key_file is None:
        return None
    path = (config_path.parent if config_path else Path()) / os.path.expanduser(key_file)  # noqa: PTH111
    try:
        key = read_text(path).strip()
    except ValueError as error:
        raise InputError(
            f"key_file: {error}, or set {VARIABLE}. All hosts need the same key, so copy it from "
            f"another. If there is none yet, {HOW_TO_MAKE}"
        ) from None
    if not key:
        raise InputError(f"key_file: {path} is empty: {HOW_TO_MAKE}")
    return key.encode()

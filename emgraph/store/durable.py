"""Small files and folders that survive a crash whole."""

import hashlib
import json
import os
import zlib
from pathlib import Path
from typing import Any

from emgraph.writing.atomic import atomic_file

KEY_LENGTH = 20


def key_of(*parts: Any) -> str:
    """A name for the work that depends on these JSON values."""
    return hashlib.sha256(json.dumps(parts, sort_keys=True).encode()).hexdigest()[:KEY_LENGTH]


def checksum(content: Any) -> int:
    """The CRC-32 of a JSON value, written with sorted keys and no spaces."""
    return zlib.crc32(json.dumps(content, sort_keys=True, separators=(",", ":")).encode())


def sync(path: Path) -> None:
    """Wait until a file, or the list of a folder's entries, is on the disk."""
    descriptor = os.open(path, os.O_RDONLY)
    try:
        os.fsync(descriptor)
    finally:
        os.close(descriptor)


def write_json(path: Path, content: dict[str, Any]) -> None:
    """Replace ``path`` with ``content`` and its checksum."""
    with atomic_file(path) as file:
        file.write(json.dumps(content | {"checksum": checksum(content)}, indent=1).encode() + b"\n")


def is_intact(content: dict[str, Any]) -> bool:
    rest = {key: value for key, value in content.items() if key != "checksum"}
    return content.get("checksum") == checksum(rest)


def read_json(path: Path) -> dict[str, Any] | None:
    """What ``write_json`` wrote, or None if the file is missing or damaged."""
    try:
        content = json.loads(path.read_bytes())
    except (OSError, ValueError, RecursionError):
        return None
    return content if isinstance(content, dict) and is_intact(content) else None

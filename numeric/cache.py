"""Compiled code on disk. The cache only ever saves time: what cannot be read is compiled again.

An entry is one file, written atomically, that starts with a checksum of its contents.
"""

from __future__ import annotations

import hashlib
import os
import uuid
from collections.abc import Iterable
from contextlib import suppress
from pathlib import Path

import platformdirs

_CHECKSUM_BYTES = hashlib.sha256().digest_size


def cache_folder() -> Path | None:
    """$EPIPROOF_CACHE, or else the user's cache folder; None if it cannot be made."""
    try:
        folder = Path(os.environ.get("EPIPROOF_CACHE") or platformdirs.user_cache_dir("epiproof"))
        folder.mkdir(parents=True, exist_ok=True)
    except (OSError, RuntimeError, KeyError):  # the last two: an account with no home
        return None
    return folder


def read_entry(paths: Iterable[Path]) -> bytes | None:
    """The contents of the first of these files that is intact."""
    for path in paths:
        with suppress(OSError):
            stored = path.read_bytes()
            checksum, payload = stored[:_CHECKSUM_BYTES], stored[_CHECKSUM_BYTES:]
            if _checksum(path, payload) == checksum:
                return payload
    return None


def write_entry(paths: Iterable[Path], payload: bytes) -> None:
    """Writes to the first of these files that can be written, if any."""
    for path in paths:
        if _write(path, _checksum(path, payload) + payload):
            return


def _checksum(path: Path, payload: bytes) -> bytes:
    """It covers the name, so that one entry cannot pass for another."""
    return hashlib.sha256(path.name.encode() + payload).digest()


def _write(path: Path, contents: bytes) -> bool:
    draft = path.with_suffix(f".{uuid.uuid4().hex[:12]}")
    try:
        path.parent.mkdir(exist_ok=True)
        draft.write_bytes(contents)
        draft.replace(path)
    except OSError:
        return False
    finally:
        with suppress(OSError):
            draft.unlink()
    return True

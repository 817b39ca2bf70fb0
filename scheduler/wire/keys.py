"""CURVE keys, in ZeroMQ's certificate files: NAME.key is public, NAME.key_secret is not."""

import os
import re
import stat
from collections.abc import Iterable
from pathlib import Path
from typing import NamedTuple

import zmq
from zmq.utils import z85

from scheduler.errors import InputError
from scheduler.files.text_files import read_text

PUBLIC_SUFFIX = ".key"
SECRET_SUFFIX = ".key_secret"


class KeyPair(NamedTuple):
    public: bytes
    secret: bytes


def write_key_pair(name: str) -> tuple[Path, Path]:
    """Makes the public and the secret file, each for its owner alone, and replaces neither."""
    if os.path.basename(name) in ("", ".", ".."):
        example = os.path.join(name, "daemon")
        raise InputError(f"the key needs a name of its own, such as {example}")
    paths = Path(name + PUBLIC_SUFFIX), Path(name + SECRET_SUFFIX)
    for path in paths:
        if os.path.lexists(path):
            raise InputError(f"{path} exists already; choose another name, or remove it first")
    paths[0].parent.mkdir(mode=0o700, parents=True, exist_ok=True)
    public, secret = zmq.curve_keypair()
    public_text = f'curve\n    public-key = "{public.decode()}"\n'
    secret_text = f'{public_text}    secret-key = "{secret.decode()}"\n'
    for path, text in zip(paths, (public_text, secret_text), strict=True):
        with open(os.open(path, os.O_WRONLY | os.O_CREAT | os.O_EXCL, 0o600), "w") as file:
            file.write(text)
    return paths


def read_public_key(path: Path) -> bytes:
    return _read_key(path, "public-key", PUBLIC_SUFFIX)


def read_key_pair(path: Path) -> KeyPair:
    secret = _read_key(path, "secret-key", SECRET_SUFFIX)
    if os.name == "posix" and path.stat().st_mode & stat.S_IROTH:
        raise InputError(f"{path} can be read by every user; run: chmod 600 {path}")
    return KeyPair(zmq.curve_public(secret), secret)


def read_public_keys(paths: Iterable[Path]) -> frozenset[bytes]:
    """Each path is a key file, or a folder of them."""
    keys: set[bytes] = set()
    for path in paths:
        files = path.iterdir() if path.is_dir() else None
        chosen = [path] if files is None else [f for f in files if f.suffix == PUBLIC_SUFFIX]
        keys.update(map(read_public_key, chosen))
    return frozenset(keys)


def _read_key(path: Path, field: str, suffix: str) -> bytes:
    # Not zmq.auth's reader: that takes any text for a key, and importing it loads asyncio.
    found = re.search(
        rf"""^\s*{field}\s*=\s*["']?([^\s"']{{40}})["']?\s*$""", read_text(path), re.M
    )
    if found is None or not _is_z85(found[1].encode()):
        raise InputError(f"{path} holds no valid {field}; use a {suffix} file from `wpnoma keygen`")
    return found[1].encode()


def _is_z85(text: bytes) -> bool:
    try:
        return len(z85.decode(text)) == 32
    except Exception:  # KeyError, ValueError or struct.error, by the fault
        return False

"""The envelope of a saved result: its mark, version and checksum, and how it reaches the disk."""

import hashlib
import json
import os
import shutil
import uuid
from pathlib import Path
from typing import Any, NoReturn

from .._base.errors import InputError

FORMAT = "privlm-result"
VERSION = 2

_OPENING = f'{{\n"format": "{FORMAT}"'.encode()


def write(path: Any, document: dict[str, Any]) -> None:
    """Replace `path` in one step, so that a failure leaves the old file as it was."""
    target = Path(os.path.realpath(_as_path(path)))
    if not target.parent.is_dir():
        raise InputError(f"Cannot save to {str(path)!r}: create its folder first.")
    if target.exists() and not target.is_file():
        raise InputError(f"Cannot save to {str(path)!r}, which is not a file. Give a file name.")
    fields = document | {"sha256": _checksum(document)}
    lines = [f'"{name}": {json.dumps(value, allow_nan=False)}' for name, value in fields.items()]
    draft = target.with_name(f".privlm-{uuid.uuid4().hex}.tmp")
    try:
        with draft.open("xb") as file:
            if target.exists():
                shutil.copymode(target, draft)
            file.write(("{\n" + ",\n".join(lines) + "\n}\n").encode())
            file.flush()
            os.fsync(file.fileno())
        draft.replace(target)
    except OSError as error:
        raise OSError(error.errno, error.strerror, str(path)) from error
    finally:
        draft.unlink(missing_ok=True)


def read(path: Any) -> dict[str, Any]:
    """The document in a file, once its mark, version and checksum hold."""
    source, name = _as_path(path), repr(str(path))
    if not source.is_file():
        raise InputError(f"There is no file {name}. Give the path of a saved result.")
    with source.open("rb") as file:
        # Look before reading it all: a mistaken path may name a huge data set.
        content = file.read(1024).removeprefix(b"\xef\xbb\xbf")
        if content and not content.lstrip().startswith(b"{"):
            _refuse_foreign(name)
        content += file.read()
    try:
        document = json.loads(content, parse_constant=_refuse_constant)
    except (ValueError, RecursionError) as error:
        _refuse_unparsed(name, content.replace(b"\r\n", b"\n"), error)
    check_envelope(document, name)
    stated = document.pop("sha256", None)
    if stated != _checksum(document):
        refuse_damaged(name, "its contents do not match its checksum")
    return document


def check_envelope(document: Any, name: str) -> None:
    if not isinstance(document, dict) or document.get("format") != FORMAT:
        _refuse_foreign(name)
    version = document.get("version")
    if type(version) is not int or version < 1:
        refuse_damaged(name, "it has no valid version")
    if version > VERSION:
        raise InputError(
            f"{name} was saved by a newer privlm, in format version {version}; this one reads up "
            f"to version {VERSION}. Upgrade privlm."
        )


def refuse_damaged(name: str, problem: str) -> NoReturn:
    raise InputError(f"{name} is damaged: {problem}. Restore it from a copy.")


def _refuse_foreign(name: str) -> NoReturn:
    raise InputError(f"{name} is not a privlm result. Give a file that privlm saved.")


def _refuse_unparsed(name: str, content: bytes, error: Exception) -> NoReturn:
    if not _OPENING.startswith(content[: len(_OPENING)]):
        _refuse_foreign(name)
    if b"\n}" not in content:
        raise InputError(
            f"{name} is truncated: it ends after {len(content)} bytes, before the result does. "
            "Copy or save it again."
        )
    refuse_damaged(name, f"it is not valid JSON ({error})")


def _refuse_constant(constant: str) -> NoReturn:
    raise ValueError(f"{constant} must be quoted")


def _checksum(document: dict[str, Any]) -> str:
    canonical = json.dumps(document, sort_keys=True, separators=(",", ":"))
    return hashlib.sha256(canonical.encode()).hexdigest()


def _as_path(path: Any) -> Path:
    if not isinstance(path, str | os.PathLike):
        raise InputError(f"path must be a file name, not {type(path).__name__}.")
    return Path(path).expanduser()

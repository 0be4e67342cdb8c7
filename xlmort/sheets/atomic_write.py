"""Writing a file atomically: it is either replaced whole or left as it was."""

import os
import uuid
from contextlib import suppress
from pathlib import Path

from xlmort.core.errors import MortError


def save(path: Path, data: bytes) -> None:
    """Any old file stays as it is unless the new one is complete and can take its place."""
    draft = path.with_name(f".{uuid.uuid4().hex[:8]}.part")
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        with draft.open("xb") as file:
            file.write(data)
            file.flush()
            os.fsync(file.fileno())
        if path.is_file():
            draft.chmod(path.stat().st_mode)
        draft.replace(path)
    except OSError as error:
        remedy = (
            "Close it in Excel, or choose another place."
            if isinstance(error, PermissionError)
            else "Choose another place."
        )
        raise MortError(f"cannot write {path}: {error.strerror}. {remedy}") from None
    finally:
        with suppress(OSError):
            draft.unlink()

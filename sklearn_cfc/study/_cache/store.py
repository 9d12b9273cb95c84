"""Results on disk, each in a file that is named by a digest of all that it depends on."""

import hashlib
import os
import pickle
import uuid
from contextlib import suppress
from pathlib import Path
from typing import Any, NamedTuple

from ..._utils.doubts import doubt

NOT_CACHED = "cache"  # the cause of a doubt
_CHECKSUM_BYTES = 32


class Cache(NamedTuple):
    """Several processes may share one, since an entry appears whole or not at all.

    No fault of the disk is an error: what cannot be read is measured, and what cannot be written is
    returned all the same.
    """

    folder: Path
    is_writable: bool = True

    @classmethod
    def at(cls, memory: Any) -> "Cache | None":
        """Make the folder that the argument ``memory`` names, and try whether it can be written."""
        memory = getattr(memory, "location", memory)  # of a joblib.Memory
        if memory is None:
            return None
        if not isinstance(memory, str | os.PathLike):
            raise TypeError(f"memory must be the path of a folder, not {memory!r}.")
        folder = Path(memory).expanduser().absolute() / "sklearn_cfc"
        try:
            folder.mkdir(parents=True, exist_ok=True)
            trial = folder / f"{uuid.uuid4().hex}.part"
            trial.touch()
            trial.unlink()
        except OSError as error:
            _doubt_writing(folder, error)
            return cls(folder, is_writable=False)
        return cls(folder)

    def get(self, key: str) -> Any:
        """Return an entry, or None if it is absent or damaged."""
        with suppress(OSError):
            stored = (self.folder / key).read_bytes()
            content = stored[_CHECKSUM_BYTES:]
            if _checksum(key, content) == stored[:_CHECKSUM_BYTES]:
                with suppress(Exception):  # such as a table of another version of pandas
                    return pickle.loads(content)
        return None

    def put(self, key: str, entry: Any) -> None:
        """Store an entry, unless it holds what cannot be pickled, such as a lambda."""
        if not self.is_writable:
            return
        try:
            content = pickle.dumps(entry)
        except (AttributeError, TypeError, pickle.PicklingError):
            return
        partial = self.folder / f"{uuid.uuid4().hex}.part"
        try:
            self.folder.mkdir(parents=True, exist_ok=True)
            partial.write_bytes(_checksum(key, content) + content)
            partial.replace(self.folder / key)
        except OSError as error:
            with suppress(OSError):
                partial.unlink()
            if self.get(key) is None:  # or another process has written it, and holds it open
                _doubt_writing(self.folder, error)


def _doubt_writing(folder: Path, error: OSError) -> None:
    doubt(
        NOT_CACHED,
        f"memory={str(folder.parent)!r} cannot be written to: {error.strerror or error}. The study "
        "is measured all the same, but what is new in it is not cached.",
    )


def _checksum(key: str, content: bytes) -> bytes:
    return hashlib.sha256(key.encode() + content).digest()

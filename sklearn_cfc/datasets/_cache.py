"""Files that are downloaded once, and checked whenever they are used."""

import hashlib
import tempfile
from collections.abc import Callable
from http.client import HTTPException
from pathlib import Path
from typing import NamedTuple


class CachedFile(NamedTuple):
    """Where a file belongs, where it comes from, and what it must hold."""

    path: Path
    address: str
    sha256: str

    def ensure(self, download: Callable[[], object] | None) -> Path:
        """Return the path of the intact file. ``download`` must leave no partial file behind."""
        if self._is_intact():
            return self.path
        fault = "is damaged: its checksum is wrong" if self.path.exists() else "is missing"
        by_hand = f"download {self.address} yourself and save it under that path"
        if download is None:
            raise OSError(f"{self.path} {fault}. Pass download_if_missing=True, or {by_hand}.")
        self._require_writable()
        try:
            download()
        except (OSError, HTTPException, ValueError) as error:  # the last is pooch's wrong checksum
            raise OSError(
                f"{self.path} {fault}, and downloading it failed: {error}\nCheck the network, "
                f"and try again. Or {by_hand}."
            ) from error
        return self.path

    def _require_writable(self) -> None:
        try:
            self.path.parent.mkdir(parents=True, exist_ok=True)
            tempfile.TemporaryFile(dir=self.path.parent).close()
        except OSError as error:
            raise OSError(
                f"The data folder {self.path.parent} cannot be written to ({error.strerror}). Pass "
                "another folder as data_home."
            ) from error

    def _is_intact(self) -> bool:
        if not self.path.is_file():
            return False
        return hashlib.sha256(self.path.read_bytes()).hexdigest() == self.sha256

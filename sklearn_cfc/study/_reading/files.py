"""Opening a recording from its path, through MNE."""

import os
from pathlib import Path
from typing import Any

from ..._utils.checks import require


def is_path(item: Any) -> bool:
    """Tell whether an item of X names a file."""
    return isinstance(item, str | os.PathLike)


def open_file(path: Any) -> Any:
    """Return a Raw that is read as it is needed, or the Epochs that the file holds."""
    mne = require("mne", "mne")
    path = Path(path).expanduser()
    if not path.exists():
        where = "" if path.is_absolute() else f" in {Path.cwd()}"
        raise FileNotFoundError(f"There is no such file{where}.")
    name = path.name.lower().removesuffix(".gz")
    try:
        return mne.io.read_raw(path, verbose="error")
    except (TypeError, ValueError) as not_continuous:
        readers = {".fif": mne.read_epochs, ".set": mne.read_epochs_eeglab}
        if Path(name).suffix not in readers:
            raise
        try:
            return readers[Path(name).suffix](path, verbose="error")
        except (TypeError, ValueError):
            raise not_continuous from None

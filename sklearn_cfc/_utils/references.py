"""The bibliography, which is kept once, in ``references.toml``."""

import tomllib
from importlib import resources
from typing import NamedTuple


class Reference(NamedTuple):
    """A published source."""

    authors: str  # as "Tort ABL, Komorowski R"
    year: int
    title: str
    journal: str
    doi: str = ""

    @property
    def short(self) -> str:
        """The form for running text, as "Tort et al. 2010"."""
        surnames = [author.rpartition(" ")[0] for author in self.authors.split(", ")]
        if len(surnames) > 2 or self.authors.endswith("et al."):
            return f"{surnames[0]} et al. {self.year}"
        return f"{' & '.join(surnames)} {self.year}"

    @property
    def full(self) -> str:
        """The form for a list of references."""
        link = f" https://doi.org/{self.doi}" if self.doi else ""
        return f"{self.authors} ({self.year}). {self.title}. {self.journal}.{link}"


_ENTRIES = tomllib.loads(
    resources.files(__package__).joinpath("references.toml").read_text("utf-8")
)
REFERENCES = {key: Reference(**entry) for key, entry in _ENTRIES.items()}


def cite(*keys: str) -> str:
    """Return " (Tort et al. 2010)" with its leading space, or nothing for no source."""
    return f" ({'; '.join(REFERENCES[key].short for key in keys)})" if keys else ""


def credit(words: str, *keys: str) -> str:
    """Return what a paper calls a measure or a method, followed by its sources."""
    return words + cite(*keys)

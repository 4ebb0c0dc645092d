"""The main file, and the side files that have been opened. They share its notes."""

from typing import Any, TypeVar

from pdla_core.storage.files import FilePath
from pdla_datasets.text.origin import Options, Origin
from pdla_datasets.text.source import Source

Opened = TypeVar("Opened", bound=Origin)


class Files(list[Any]):
    def __init__(self, main: Origin, encoding: str | None) -> None:
        super().__init__([main])
        self.main = main
        self._encoding = encoding

    def adopt(self, opened: Opened) -> Opened:
        self.append(opened)
        self.main.notes += opened.notes
        opened.notes = self.main.notes
        return opened

    def side(
        self, file: FilePath, role: str, options: Options | None = None, takes_maps: bool = False
    ) -> Source:
        return self.adopt(Source(file, self._encoding, options, role, takes_maps))

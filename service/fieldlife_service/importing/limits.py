"""How large a file may be."""

from dataclasses import dataclass
from typing import Self

from fieldlife_service.importing.errors import TooLargeError
from fieldlife_service.settings import Settings

_DEFAULTS = Settings.model_fields


@dataclass(frozen=True)
class ImportLimits:
    file_bytes: int = _DEFAULTS["max_file_bytes"].default
    cells: int = _DEFAULTS["max_file_cells"].default
    """Rows times columns, so the empty cells between filled ones count."""
    unpacked_bytes: int = _DEFAULTS["max_unpacked_bytes"].default
    workbook_memory: int = 450_000_000
    workbook_seconds: float = 120

    @classmethod
    def of(cls, settings: Settings) -> Self:
        return cls(settings.max_file_bytes, settings.max_file_cells, settings.max_unpacked_bytes)

    def check_bytes(self, size: int) -> None:
        if size > self.file_bytes:
            raise TooLargeError(
                f"The file is over the limit of {self.file_bytes:,} bytes (FIELDLIFE_MAX_FILE_BYTES). "
                "Remove unused columns, or merge equal rows and give their count."
            )

    def check_cells(self, cells: float) -> None:
        if cells > self.cells:
            raise TooLargeError(
                f"The table is over the limit of {self.cells:,} cells, counting empty ones (FIELDLIFE_MAX_FILE_CELLS). "
                "Remove unused columns, and any stray cell far from the table."
            )

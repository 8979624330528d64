"""How large a file may be."""

from dataclasses import dataclass

from fieldlife_service.importing.errors import TooLargeError


@dataclass(frozen=True)
class ImportLimits:
    file_bytes: int = 100_000_000
    cells: int = 10_000_000
    """Rows times columns, so the empty cells between filled ones count."""
    unpacked_bytes: int = 400_000_000
    workbook_memory: int = 450_000_000
    workbook_seconds: float = 120

    def check_bytes(self, size: int) -> None:
        if size > self.file_bytes:
            raise TooLargeError(
                f"The file is over the limit of {self.file_bytes:,} bytes. "
                "Remove unused columns, or merge equal rows and give their count."
            )

    def check_cells(self, cells: float) -> None:
        if cells > self.cells:
            raise TooLargeError(
                f"The table is over the limit of {self.cells:,} cells, counting empty ones. "
                "Remove unused columns, and any stray cell far from the table."
            )

"""How large a file may be."""

from dataclasses import dataclass

from fieldlife.reading.errors import TooLargeError


@dataclass(frozen=True)
class ImportLimits:
    """The defaults are the library's. They stop only a file that would exhaust a workstation."""

    file_bytes: int = 1_000_000_000
    cells: int = 100_000_000
    """Rows times columns, so the empty cells between filled ones count."""
    unpacked_bytes: int = 4_000_000_000
    workbook_memory: int = 4_000_000_000
    workbook_seconds: float = 600
    from_settings: bool = False
    """Whether the service's settings gave the limits, so that a refusal can name the one to raise."""

    def setting(self, name: str) -> str:
        return f" (FIELDLIFE_{name})" if self.from_settings else ""

    def check_bytes(self, size: int) -> None:
        if size > self.file_bytes:
            raise TooLargeError(
                f"The file is over the limit of {self.file_bytes:,} bytes{self.setting('MAX_FILE_BYTES')}. "
                "Remove unused columns, or merge equal rows and give their count."
            )

    def check_cells(self, cells: float) -> None:
        if cells > self.cells:
            raise TooLargeError(
                f"The table is over the limit of {self.cells:,} cells, counting empty ones"
                f"{self.setting('MAX_FILE_CELLS')}. Remove unused columns, and any stray cell far from the table."
            )

    def check_returns(self, counts: int) -> None:
        """For the Nevada charts of a product line. A count takes far less memory than a cell of text."""
        if counts > (most := 3 * self.cells):
            raise TooLargeError(
                f"The parts' returns, by lot and age, are over the limit of {most:,} values: three times that on cells"
                f"{self.setting('MAX_FILE_CELLS')}. Set a longer `period`, leave out the oldest sales, or split the "
                "claims by part."
            )

"""Time and memory of joining claims to sales by serial number, within the service's default limits."""

import resource
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np

from fieldlife.reading.options import PartsOptions
from fieldlife.reading.parts.reader import join_tables
from fieldlife_service.importing.options import import_limits
from fieldlife_service.settings import Settings


def write(folder, size):
    """As many units as claims, in 5 products with 200 parts."""
    random, days = (
        np.random.default_rng(0),
        np.arange("2024-01-01", "2025-07-01", dtype="datetime64[D]").astype(str).tolist(),
    )
    sold, units = random.integers(len(days), size=size), random.integers(size, size=size)
    failed = random.integers(sold[units], len(days))
    with (folder / "sales.csv").open("w") as file:
        file.write("Serial,Product,Sold\n")
        file.writelines(f"SN{unit:08},P{unit % 5},{days[day]}\n" for unit, day in enumerate(sold.tolist()))
    with (folder / "claims.csv").open("w") as file:
        file.write("Part,Serial,Failed,Cost\n")
        rows = zip(random.integers(200, size=size).tolist(), units.tolist(), failed.tolist(), strict=True)
        file.writelines(f"part {part},SN{unit:08},{days[day]},{40 + part}.50\n" for part, unit, day in rows)


def measure(folder):
    began, tables = time.process_time(), [(folder / f"{name}.csv").read_bytes() for name in ("sales", "claims")]
    reading = join_tables(*tables, PartsOptions(as_of="2025-06-30"), import_limits(Settings()))
    seconds, peak = time.process_time() - began, resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1000
    print(f"| {reading.claims.read:,} | {sum(map(len, tables)) / 1e6:.0f} | {seconds:.1f} | {peak:.0f} |")


if __name__ == "__main__":
    if len(sys.argv) > 1:
        measure(Path(sys.argv[1]))
    else:
        print("| Claims, and units sold | Files, MB | CPU seconds | Peak memory, MB |\n|--:|--:|--:|--:|", flush=True)
        for size in (250_000, 500_000, 1_000_000):
            with tempfile.TemporaryDirectory() as name:
                write(Path(name), size)
                subprocess.run([sys.executable, "-m", "benchmarks.portfolio_import", name], check=True)

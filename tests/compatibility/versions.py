"""The releases that have left their records, and the versions that may follow one."""

from pathlib import Path

SNAPSHOTS = Path(__file__).with_name("releases")


def numbers(version):
    return tuple(map(int, version.split(".")))


def successors(version):
    major, minor, patch = numbers(version)
    return {f"{major}.{minor}.{patch + 1}", f"{major}.{minor + 1}.0", f"{major + 1}.0.0"}


RECORDED = sorted((path.name for path in SNAPSHOTS.iterdir()), key=numbers)

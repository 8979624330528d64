"""The service's settings, read from FIELDLIFE_* variables."""

import os

from pydantic import Field, field_validator
from pydantic_settings import BaseSettings, SettingsConfigDict


def _usable_cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


class Settings(BaseSettings):
    # A database URL may hold a password, so neither an error nor a repr shows it.
    model_config = SettingsConfigDict(
        env_prefix="FIELDLIFE_", env_ignore_empty=True, frozen=True, allow_inf_nan=False, hide_input_in_errors=True
    )

    database_url: str = Field(default="sqlite:///fieldlife.db", repr=False)
    """Where jobs are kept: a SQLite file or a PostgreSQL database."""
    embedded_worker: bool = True
    """Whether `fieldlife serve` runs a worker of its own."""
    processes: int = Field(default_factory=_usable_cores, ge=1)
    """The size of each worker's process pool."""
    dask_address: str | None = None
    """The scheduler of a Dask cluster that takes the pool's place."""
    lease_seconds: float = Field(default=15, ge=1)
    """How long a worker may be silent before another takes its job."""
    max_crashes: int = Field(default=3, ge=1)
    """A job fails after this many crashes with no progress between them."""
    max_job_seconds: float = Field(default=36_000, gt=0)
    """The work limit: the most CPU time that a job may be estimated to need."""

    @field_validator("database_url")
    @classmethod
    def _name_the_driver(cls, url: str) -> str:
        scheme, _, rest = url.partition("://")
        if scheme in ("postgres", "postgresql", "postgresql+psycopg"):
            return f"postgresql+psycopg://{rest}"
        # A database in memory could not be shared with the worker.
        if scheme == "sqlite" and rest.startswith("/") and rest not in ("/", "/:memory:"):
            return url
        raise ValueError("Give sqlite:///FILE or postgresql://USER:PASSWORD@HOST/DATABASE")

"""The service's settings, read from FIELDLIFE_* variables."""

import base64
import os
import re
from typing import Annotated, Any
from urllib.parse import urlsplit

from pydantic import Field, SecretStr, ValidationInfo, field_validator
from pydantic_settings import BaseSettings, NoDecode, SettingsConfigDict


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
    max_queued_jobs: int = Field(default=1000, ge=1)
    """The most unfinished jobs that one owner may have."""
    retention_days: float | None = Field(default=None, gt=0)
    """How long finished jobs are kept; by default for ever."""
    max_stored_bytes: int = Field(default=10 * 2**30, ge=1)
    """The most that the requests and results of one owner's jobs may hold."""
    webhook_url: str | None = Field(default=None, repr=False)
    """Where to post a message when a job ends."""
    webhook_secret: SecretStr | None = None
    """The key with which those messages are signed: `whsec_` and 24 to 64 random bytes in base64."""

    api_keys: Annotated[tuple[SecretStr, ...], NoDecode] = ()
    """Each is `KEY`, or `NAME:KEY`. Keys of one name share their jobs."""
    allow_no_keys: bool = False
    """Whether to listen beyond loopback without keys."""
    allowed_hosts: Annotated[tuple[str, ...], NoDecode] = ()
    """Without keys, the host names that the service answers to, beside `localhost` and plain addresses."""
    cors_origins: Annotated[tuple[str, ...], NoDecode] = ()
    """The other sites whose pages may call the service, such as `https://qa.example.com`."""
    root_path: str | None = None
    """The path under which a proxy offers the service, such as `/fieldlife`."""

    api_processes: int = Field(default=1, ge=1)
    """How many processes serve requests."""
    shutdown_seconds: int = Field(default=10, ge=0)
    """How long requests in hand get to finish after SIGTERM."""
    max_header_bytes: int = Field(default=64 * 2**10, ge=1024)
    """The most that a request's URL and headers may hold together."""
    max_body_bytes: int = Field(default=128 * 2**20, ge=1)
    """The largest request body."""
    max_upload_seconds: float = Field(default=300, gt=0)
    """How long a request's headers may take to arrive, and then its body."""
    max_rows: int = Field(default=2_000_000, ge=1)
    """The longest list in a request."""
    max_depth: int = Field(default=16, ge=8, le=100)
    """The deepest nesting of JSON."""
    max_batch: int = Field(default=1000, ge=1)
    """The most fits in one batch."""
    max_file_bytes: int = Field(default=100_000_000, ge=1)
    """The largest file to import."""
    max_file_cells: int = Field(default=10_000_000, ge=1)
    """The most cells in its table."""
    max_unpacked_bytes: int = Field(default=400_000_000, ge=1)
    """The largest workbook, once unpacked."""
    max_request_seconds: float = Field(default=120, gt=0)
    """How long a request may compute."""
    max_heavy_requests: int = Field(default_factory=lambda: min(max(_usable_cores(), 2), 8), ge=1)
    """How many heavy requests each API process runs at once."""
    max_waiting_requests: int = Field(default=32, ge=0)
    """How many more may wait for their turn."""

    def named_keys(self) -> list[tuple[str | None, str]]:
        """Each key's name, if it has one, and the key."""
        entries = [entry.get_secret_value().partition(":") for entry in self.api_keys]
        return [(name, key) if colon else (None, name) for name, colon, key in entries]

    @field_validator("api_keys", "allowed_hosts", "cors_origins", mode="before")
    @classmethod
    def _split(cls, value: Any) -> Any:
        return [entry.strip() for entry in value.removesuffix(",").split(",")] if isinstance(value, str) else value

    @field_validator("api_keys")
    @classmethod
    def _check_keys(cls, entries: tuple[SecretStr, ...]) -> tuple[SecretStr, ...]:
        texts = [entry.get_secret_value() for entry in entries]
        if not all(re.fullmatch(r"(?a)([\w.@-]{1,64}:)?[!-9;-~]+", text) for text in texts):
            raise ValueError("Give KEY or NAME:KEY, parted by commas. A key is printable ASCII with no space or colon")
        if len({text.rpartition(":")[2] for text in texts}) < len(texts):
            raise ValueError("One key is listed twice")
        return entries

    @field_validator("cors_origins")
    @classmethod
    def _check_origins(cls, origins: tuple[str, ...]) -> tuple[str, ...]:
        if not all(re.fullmatch(r"https?://[^/*\s]+", origin) for origin in origins):
            raise ValueError("Give each origin as https://HOST or https://HOST:PORT, with no path and no wildcard")
        return origins

    @field_validator("root_path")
    @classmethod
    def _check_root(cls, path: str | None) -> str | None:
        if path and not re.fullmatch(r"(?a)(/(?!\.\.?(/|$))[\w.~-]+)*/?", path):
            raise ValueError("Give a path such as /fieldlife, with no host, of letters, digits and the signs - . _ ~")
        return (path or "").rstrip("/") or None

    @field_validator("webhook_url")
    @classmethod
    def _check_receiver(cls, url: str | None) -> str | None:
        if url and not (
            re.fullmatch(r"(?a)https?://(\[[\w:.]+\]|[\w.-]+)(:\d+)?([/?][!-~]*)?", url) and urlsplit(url).port != 0
        ):
            raise ValueError("Give an address such as https://qa.example.com/hooks/fieldlife, with no user name")
        return url

    @field_validator("webhook_secret")
    @classmethod
    def _check_secret(cls, secret: SecretStr | None, info: ValidationInfo) -> SecretStr | None:
        if "webhook_url" in info.data and bool(secret) != bool(info.data["webhook_url"]):
            raise ValueError("Give this and FIELDLIFE_WEBHOOK_URL together")
        if secret:
            found = re.fullmatch(r"whsec_([A-Za-z0-9+/]+={0,2})", secret.get_secret_value())
            if not found or len(found[1]) % 4 or not 24 <= len(base64.b64decode(found[1])) <= 64:
                raise ValueError(
                    "Give whsec_ and then 24 to 64 random bytes in base64, as `openssl rand -base64 32` prints"
                )
        return secret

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

from typing import Annotated, Any, Literal

from pydantic import BeforeValidator, Field, SecretStr
from pydantic_settings import BaseSettings, NoDecode, SettingsConfigDict


def _split(listed: Any) -> Any:
    return (
        [each.strip() for each in listed.split(",") if each.strip()]
        if isinstance(listed, str)
        else listed
    )


CommaSeparated = Annotated[list[str], NoDecode, BeforeValidator(_split)]


class Settings(BaseSettings):
    """Read from PLAR_* variables; docs/deployment.md describes each."""

    model_config = SettingsConfigDict(env_prefix="PLAR_", env_ignore_empty=True)

    database_url: str = Field("sqlite:///plar.db", repr=False)
    workers: int = Field(2, ge=0, le=64)
    webhook_hosts: CommaSeparated = []
    open_meteo_url: str | None = None
    open_meteo_archive_url: str | None = None
    open_meteo_key: SecretStr | None = None
    api_keys: CommaSeparated = Field([], repr=False)
    read_keys: CommaSeparated = Field([], repr=False)
    broker_url: str | None = Field(None, repr=False)
    job_seconds: int = Field(3600, ge=1)
    cache_mb: int = Field(256, ge=1)
    metrics_series: int = Field(100, ge=0)
    log_level: Literal["debug", "info", "warning", "error"] = "info"

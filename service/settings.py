from pydantic import Field
from pydantic_settings import BaseSettings, SettingsConfigDict


class Settings(BaseSettings):
    """Read from PLAR_* variables; docs/deployment.md describes each."""

    model_config = SettingsConfigDict(env_prefix="PLAR_", env_ignore_empty=True)

    database_url: str = Field("sqlite:///plar.db", repr=False)
    workers: int = Field(2, ge=0, le=64)

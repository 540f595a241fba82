"""How the services are set up. Each field is set by the variable `RIP_` plus its name in capitals."""

import base64
import os
import re
from contextlib import suppress
from pathlib import Path
from typing import Annotated, Self

from pydantic import BeforeValidator, Field, IPvAnyNetwork, SecretStr, ValidationError
from pydantic_settings import BaseSettings, NoDecode, SettingsConfigDict

from rip_workers.base.errors import TicketError
from rip_workers.base.units import parse_size

_PRIVATE_NETWORKS = "10.0.0.0/8,172.16.0.0/12,192.168.0.0/16,fc00::/7"
_COMMA_SEPARATED = BeforeValidator(
    lambda text: re.findall(r"[^,\s](?:[^,]*[^,\s])?", text) if isinstance(text, str) else text
)


def _default_data_dir() -> Path:
    return Path(os.environ.get("XDG_DATA_HOME") or Path.home() / ".local/share") / "stochastic-rip"


class Settings(BaseSettings):
    model_config = SettingsConfigDict(env_prefix="RIP_", env_ignore_empty=True, frozen=True)

    data_dir: Path = Field(default_factory=_default_data_dir)
    broker_url: SecretStr | None = None
    database_url: SecretStr | None = None
    s3_endpoint: str | None = None
    s3_bucket: str = "rip"
    s3_region: str | None = None
    s3_access_key: str | None = None
    s3_secret_key: SecretStr | None = None
    api_token: SecretStr | None = None
    tls_certificate: Path | None = None
    tls_key: Path | None = None
    flower_login: SecretStr | None = None
    flower_url: str | None = None
    lease_seconds: float = Field(30, ge=1)
    max_attempts: int = Field(4, ge=1)
    retention_days: float = Field(30, ge=0)
    max_backlog: int = Field(10_000, ge=1)
    min_free: Annotated[int, BeforeValidator(parse_size)] = 500 * 10**6
    printer_networks: Annotated[tuple[IPvAnyNetwork, ...], NoDecode, _COMMA_SEPARATED] = _PRIVATE_NETWORKS  # type: ignore[assignment]
    printer_folders: Annotated[tuple[Path, ...], NoDecode, _COMMA_SEPARATED] = ()
    webhook_url: Annotated[str, Field(pattern=r"^https?://[^\s/]\S*$")] | None = None
    webhook_secret: SecretStr | None = None

    @property
    def webhook_key(self) -> bytes:
        secret = self.webhook_secret.get_secret_value() if self.webhook_secret else ""
        with suppress(ValueError):
            key = base64.b64decode(secret.removeprefix("whsec_").rstrip("=") + "==")
            if key:
                return key
        raise TicketError("RIP_WEBHOOK_URL needs RIP_WEBHOOK_SECRET, such as whsec_$(openssl rand -base64 32)")

    @classmethod
    def from_environment(cls) -> Self:
        try:
            return cls()
        except ValidationError as error:
            faults = (f"RIP_{str(fault['loc'][0]).upper()}: {fault['msg']}" for fault in error.errors())
            raise TicketError("; ".join(faults)) from None

    def folder(self, name: str) -> Path:
        """Returns a folder inside the data folder, and makes both if need be.

        A data folder that is made here can be entered only by its owner.
        """
        try:
            self.data_dir.mkdir(mode=0o700, parents=True, exist_ok=True)
            folder = self.data_dir.absolute() / name
            folder.mkdir(exist_ok=True)
        except OSError as error:
            raise TicketError(f"cannot use {self.data_dir} ({error.strerror}); set another RIP_DATA_DIR") from None
        return folder

"""The JSON of printers."""

import ipaddress
from typing import Annotated, Any, Literal

from pydantic import BaseModel, BeforeValidator, Field, ValidationInfo, field_validator

from rip_api.http.schemas import VERSION, WithWarnings
from rip_workers.base.units import parse_duration, parse_length

Hold = Literal["off", "doubt", "warnings"]
_MOST_NETWORKS = 100


def _networks(given: Any) -> list[str]:
    """Returns networks in their usual form, from a list of them or a text with commas."""
    texts = given.replace(",", " ").split() if isinstance(given, str) else given
    if not isinstance(texts, list) or len(texts) > _MOST_NETWORKS:
        raise ValueError(f"give a list of at most {_MOST_NETWORKS} networks, such as 192.168.1.0/24")
    networks = []
    for text in texts:
        try:
            networks.append(str(ipaddress.ip_network(text.strip(), strict=False)))
        except (ValueError, AttributeError):
            raise ValueError(f"{text!r:.80} is no network; write one like 192.168.1.0/24, or one address") from None
    return list(dict.fromkeys(networks))


Networks = Annotated[list[str], BeforeValidator(_networks)]


class Collect(BaseModel, extra="forbid"):
    """With neither, jobs wait until they are released."""

    length: str | None = Field(None, examples=["1m"], description="Lay the jobs out once they fill this much.")
    wait: str | None = Field(None, examples=["30min"], description="Or once the oldest has waited this long.")

    @field_validator("length", "wait", mode="before")
    @classmethod
    def _has_a_unit(cls, given: Any, info: ValidationInfo) -> str | None:
        if given in (None, ""):
            return None
        if not (parse_length if info.field_name == "length" else parse_duration)(given):
            raise ValueError(f"the {info.field_name} must be more than 0; give more, or leave it out")
        return str(given).strip()


class PrinterSetup(BaseModel, extra="forbid"):
    pass_through: bool = Field(False, description="Send a file in its own language, such as ZPL, as it is.")
    collect: Collect | None = Field(None, description="Keep its jobs, and lay them out together.")
    open_to: Networks = Field([], examples=[["192.168.1.0/24"]], description="May print to it by IPP with no login.")
    cutter: str = Field("", max_length=1000, description="The socket, device or folder for its jobs' cut files.")
    uri: str = Field(max_length=1000, examples=["socket://192.168.1.50:9100"], description="Empty: nothing is sent.")
    hold: Hold = Field("off", description="Keep jobs for approval: those with a page in doubt, or with any warning.")
    ticket: dict[str, Any] = Field({}, examples=[{"preset": "zebra-203"}])


class PrinterChange(BaseModel, extra="forbid"):
    uri: str | None = Field(None, max_length=1000)
    hold: Hold | None = None
    pass_through: bool | None = None
    open_to: Networks | None = None
    collect: Collect | None = Field(None, description="Null ends the collecting.")
    cutter: str | None = Field(None, max_length=1000)
    ticket: dict[str, Any] = Field({}, description="The keys to set. The others stay.", examples=[{"darkness": 20}])
    clear: list[str] = Field([], max_length=500, description="The keys to take out of its ticket.")


class Printer(BaseModel):
    name: str
    uri: str = Field(description="A password in it is shown as ***.")
    hold: Hold
    cutter: str
    pass_through: bool
    open_to: list[str]
    collect: dict[str, str] | None
    collected: int = Field(description="How many jobs wait for a sheet.")
    ipp_uri: str = Field(description="Its address for print dialogs, on the host that this request came to.")
    identified: bool = Field(description="A print dialog has asked it to show itself, within the last minute.")
    ticket: dict[str, Any]
    version: str = Field(description=VERSION)
    used_by: list[str] = Field(description="The presets that name it.")
    paused: bool
    reason: str | None = Field(description="Why its jobs wait, or why the last try to send to it failed.")
    jobs: dict[str, int] = Field(description="How many deliveries are waiting, sending and unsure.")
    backing_off: bool = Field(description="It broke off a job, so the next one waits. Resuming it ends the wait.")
    problems: list[str] = Field(description="Why it can print nothing as it is set up.")


class SavedPrinter(Printer, WithWarnings):
    """Its notices name the keys of its ticket and its preset that will do nothing."""

    dropped: list[str] = Field(description="The keys that its ticket had before, and no longer has.")

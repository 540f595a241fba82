"""Announces the server's printers by DNS-SD, so that print dialogs list them."""

import asyncio
import ipaddress
import logging
import re
import socket
import threading
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import NamedTuple
from urllib.parse import quote

import ifaddr
from zeroconf import InterfaceChoice, IPVersion, ServiceInfo
from zeroconf.asyncio import AsyncZeroconf

from rip_api.http.own_address import IPP_PATH
from rip_api.ipp import description, documents
from rip_api.ipp.offer import offer_of
from rip_workers.base.errors import ServiceError
from rip_workers.queue.printing import printers
from rip_workers.queue.services import Services
from rip_workers.store.queries import Record

log = logging.getLogger(__name__)
# Apple's systems look for the first subtype, and IPP Everywhere's clients for the second. A responder has one type for
# each name, so each of these gets a responder.
_SUBTYPES = "", "_universal._sub.", "_print._sub."
_POLL_SECONDS = 2
_LABEL_BYTES, _MOST_TEXT_BYTES = 63, 255


class Announcement(NamedTuple):
    instance: str
    service: str
    addresses: tuple[str, ...]
    text: tuple[tuple[str, str], ...]


@contextmanager
def announced(services: Services, host: str, port: int) -> Iterator[None]:
    """Announces the printers while the block runs, follows their changes, and then withdraws them."""
    stop = threading.Event()
    thread = threading.Thread(target=asyncio.run, args=(_announce(services, host, port, stop),), daemon=True)
    thread.start()
    try:
        yield
    finally:
        stop.set()
        thread.join(3)


async def _announce(services: Services, host: str, port: int, stop: threading.Event) -> None:
    is_anywhere = host in ("0.0.0.0", "::")
    version = IPVersion.V6Only if ":" in host else IPVersion.V4Only
    try:
        interfaces = InterfaceChoice.All if is_anywhere else list(_addresses(host))
        responders = [AsyncZeroconf(interfaces, ip_version=version) for _ in _SUBTYPES]
    except (OSError, RuntimeError) as error:
        log.warning("the printers cannot be announced: %s", error)
        return
    shown: dict[Announcement, list[ServiceInfo]] = {}
    try:
        while not stop.is_set():
            with suppress(ServiceError):  # they stay as they are while the database is away
                wanted = await asyncio.to_thread(announcements, services, host)
                for old in shown.keys() - wanted:
                    for responder, info in zip(responders, shown.pop(old), strict=True):
                        await (await responder.async_unregister_service(info))
                for new in wanted - shown.keys():
                    shown[new] = [_info(new, subtype, port) for subtype in _SUBTYPES]
                    for responder, info in zip(responders, shown[new], strict=True):
                        await responder.async_register_service(info, cooperating_responders=True, strict=False)
            await asyncio.to_thread(stop.wait, _POLL_SECONDS)
    finally:
        await asyncio.gather(*(responder.async_close() for responder in responders))


def _machine_name() -> str:
    return re.sub(r"[^A-Za-z0-9-]", "-", socket.gethostname().partition(".")[0])[:24] or "server"


def _info(announcement: Announcement, subtype: str, port: int) -> ServiceInfo:
    return ServiceInfo(
        f"{subtype}{announcement.service}",
        f"{announcement.instance}.{announcement.service}",
        port=port,
        properties=dict(announcement.text),
        server=f"rip-{_machine_name()}.local.",  # not the machine's own, for which its system may answer
        parsed_addresses=list(announcement.addresses),
    )


def _addresses(host: str) -> tuple[str, ...]:
    if host not in ("0.0.0.0", "::"):
        return (host if ":" in host else socket.gethostbyname(host),)
    own = (each.ip if each.is_IPv4 else each.ip[0] for adapter in ifaddr.get_adapters() for each in adapter.ips)
    found = {ipaddress.ip_address(str(address)) for address in own}
    return tuple(sorted(str(each) for each in found if not each.is_loopback and (each.version == 6) == (":" in host)))


def announcements(services: Services, host: str) -> set[Announcement]:
    """With a certificate, only a printer that is open to some network is announced without TLS too."""
    with services.database.read() as connection:
        found = printers.listing(connection)
    has_tls, addresses = bool(services.settings.tls_certificate), _addresses(host)
    result = set()
    for printer in found:
        text = _text(services, printer, has_tls=has_tls)
        if any(len(f"{key}={value}".encode()) > _MOST_TEXT_BYTES for key, value in text.items()):
            continue  # its name is too long for DNS
        kinds = ["_ipps"] * has_tls + ["_ipp"] * bool(printer.open_to or not has_tls)
        instance = _instance(printer)
        result |= {Announcement(instance, f"{kind}._tcp.local.", addresses, tuple(text.items())) for kind in kinds}
    return result


def _instance(printer: Record) -> str:
    """Returns the name in a dialog's list. One that had to be changed gets some of the printer's id, to stay apart."""
    ending = f" @ {_machine_name()}"
    if "." not in printer.name and len((printer.name + ending).encode()) <= _LABEL_BYTES:
        return printer.name + ending
    ending = f" {printer.uuid[:4]}{ending}"
    return printer.name.replace(".", " ").encode()[: _LABEL_BYTES - len(ending)].decode(errors="ignore") + ending


def _text(services: Services, printer: Record, *, has_tls: bool) -> dict[str, str]:
    offer = offer_of(services, printer)
    formats = [each for each in documents.formats_of(printer, offer) if each != documents.ANY_FORMAT]
    return {
        "txtvers": "1",
        "qtotal": "1",
        "rp": IPP_PATH.lstrip("/") + quote(printer.name, safe=""),
        "ty": f"{description.MAKE} {description.model_of(offer)}",
        "usb_MFG": description.MAKE,
        "usb_MDL": description.model_of(offer),
        "pdl": ",".join(formats),
        "URF": ",".join(description.apple_raster_words(offer)),
        "UUID": printer.uuid,
        "kind": "label" if offer.ticket.file_format.machine == "label" else "document",
        "Color": "T" if description.is_colour(offer) else "F",
        "Duplex": "T" if description.is_two_sided(offer) else "F",
        "air": "none" if printer.open_to else "username,password",
        **({"TLS": "1.2"} if has_tls else {}),
    }

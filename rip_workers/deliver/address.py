"""Parses a printer's address into the `Printer` that can send to it."""

import os
import re
from contextlib import suppress
from pathlib import Path
from urllib.parse import SplitResult, unquote, urlsplit

from rip_workers.base.errors import TicketError
from rip_workers.deliver.base import NotReady, Printer
from rip_workers.deliver.folder import Folder
from rip_workers.deliver.grbl.printer import NetworkGrbl, SerialGrbl
from rip_workers.deliver.guard import AddressNotAllowed, Allowlist
from rip_workers.deliver.ipp.printer import IppPrinter
from rip_workers.deliver.ipp.wire import Endpoint
from rip_workers.deliver.raw import Device, RawSocket
from rip_workers.deliver.serial_line import is_baud_rate

HIDDEN = "***"
_FORMS = (
    "socket://HOST:9100, ipp://HOST/ipp/print, ipps://HOST/ipp/print, file:///PATH, "
    "grbl://HOST:23 or grbl:///dev/ttyUSB0?baud=115200"
)
_GRBL_PORT, _GRBL_BAUD = 23, 115200


def printer_at(uri: str, allowlist: Allowlist, *, user: str = "rip") -> Printer:
    """Returns the printer for an address, without contacting it. `user` is the IPP user name for its jobs."""
    with suppress(ValueError):
        if not uri.isprintable():
            raise ValueError
        if uri.startswith("/"):
            return _at_path(uri, allowlist)
        parts = urlsplit(uri)
        if parts.scheme == "file" and parts.netloc in ("", "localhost") and parts.path.startswith("/"):
            return _at_path(unquote(parts.path), allowlist)
        if parts.scheme == "grbl" and not parts.netloc and parts.path.startswith("/"):
            return _serial_laser(parts, allowlist)
        has_login = "@" in parts.netloc
        if parts.hostname and (parts.scheme in ("ipp", "ipps") or not has_login) and uri.isascii() and " " not in uri:
            pin = re.fullmatch(r"fingerprint=((?:[0-9a-f]{2}:?){32})", parts.query, re.IGNORECASE)
            if parts.scheme == "socket" and not (parts.path.strip("/") or parts.query):
                return RawSocket(parts.hostname, parts.port or 9100, allowlist)
            if parts.scheme == "grbl" and not (parts.path.strip("/") or parts.query):
                return NetworkGrbl(parts.hostname, parts.port or _GRBL_PORT, allowlist)
            if parts.scheme in ("ipp", "ipps") and (not parts.query or (pin and parts.scheme == "ipps")):
                path = parts.path if parts.path.strip("/") else "/ipp/print"
                fingerprint = bytes.fromhex(pin[1].replace(":", "")) if pin else None
                login = (unquote(parts.username or ""), unquote(parts.password or "")) if has_login else None
                place = parts.scheme, parts.hostname, parts.port or 631, path
                endpoint = Endpoint(*place, fingerprint, allowlist, user, login)
                return IppPrinter(endpoint)
    message = f"{without_password(uri)!r:.200} is not a printer's address; write {_FORMS}"
    raise TicketError(message, fields={"uri": message})


def cutter_at(uri: str, allowlist: Allowlist) -> Printer:
    """Returns the connection to a cutter, without contacting it."""
    if not uri.lower().startswith(("/", "file:", "socket:")):
        message = f"{without_password(uri)!r:.200} is not a cutter's address; write socket://HOST:9100 or a path"
        raise TicketError(message, fields={"cutter": message})
    return printer_at(uri, allowlist)


def takes_only_hpgl(cutter: str) -> bool:
    """Returns whether an address is the cutter itself, and not a folder for its software."""
    with suppress(TicketError, OSError):  # sending reports a bad address
        return not isinstance(cutter_at(cutter, Allowlist()), Folder)
    return False


def without_password(uri: str) -> str:
    """Returns an address as it may be shown or logged."""
    return re.sub(r"^(\w+://[^:/@]*):.*@", rf"\1:{HIDDEN}@", uri, flags=re.DOTALL)


def _at_path(text: str, allowlist: Allowlist) -> Printer:
    path = allowlist.path(Path(text))
    return Folder(path) if text.endswith("/") or os.path.isdir(path) else Device(path)


def _serial_laser(parts: SplitResult, allowlist: Allowlist) -> Printer:
    """Raises ValueError if the address has anything but a path and a baud rate."""
    query = re.fullmatch(r"(?:baud=([0-9]{1,9}))?", parts.query)
    if not query or not parts.path.strip("/"):
        raise ValueError
    baud = int(query[1] or _GRBL_BAUD)
    if not is_baud_rate(baud):
        message = f"a serial line cannot be set to {baud} baud; give a standard rate, such as 115200 or 230400"
        raise TicketError(message, fields={"uri": message})
    return SerialGrbl(allowlist.path(Path(unquote(parts.path))), baud)


def require_allowed(uri: str, allowlist: Allowlist) -> Printer:
    """Returns the printer, after checking that its address, as it resolves now, is on the allowlist."""
    printer = printer_at(uri, allowlist)
    if isinstance(printer, RawSocket | IppPrinter | NetworkGrbl):
        try:
            allowlist.addresses(urlsplit(uri).hostname or "")
        except NotReady as error:
            raise AddressNotAllowed(str(error)) from None
    return printer

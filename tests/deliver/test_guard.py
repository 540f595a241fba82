"""Where a printer may be. These tests call functions, and connect to nothing."""

import socket
from pathlib import Path

import pytest

from rip_workers.base.errors import TicketError
from rip_workers.deliver.address import printer_at, require_allowed
from rip_workers.deliver.guard import AddressNotAllowed, Allowlist
from tests.support.cluster import settings_from


@pytest.fixture(autouse=True)
def names(monkeypatch):
    """Names resolve from this table alone, and no connection can be made."""
    table, real = {}, socket.getaddrinfo

    def resolve(host, port, **options):
        return [entry for known in table.get(host, [host]) for entry in real(known, port, flags=socket.AI_NUMERICHOST)]

    monkeypatch.setattr(socket, "getaddrinfo", resolve)
    monkeypatch.setattr(socket, "create_connection", lambda *_: pytest.fail("it tried to connect"))
    return table


def allowlist(**variables):
    settings = settings_from(variables)
    return Allowlist(settings.printer_networks, settings.printer_folders)


@pytest.mark.parametrize("host", ["10.1.2.3", "172.31.0.9", "192.168.1.50", "[fd12::5]", "[::ffff:192.168.1.50]"])
def test_private_addresses_are_allowed(host):
    assert require_allowed(f"socket://{host}", allowlist()) and require_allowed(f"ipps://{host}:443/p", allowlist())


@pytest.mark.parametrize(
    "host",
    [
        "127.0.0.1",
        "2130706433",
        "0x7f.1",
        "0.0.0.0",
        "[::1]",
        "[::ffff:127.0.0.1]",
        "169.254.1.1",
        "[fe80::1]",
        "192.0.2.1",
        "172.32.0.1",
        "unknown.invalid",
    ],
)
def test_others_are_not(host):
    for scheme in ("socket", "ipp"):
        with pytest.raises(AddressNotAllowed):
            require_allowed(f"{scheme}://{host}", allowlist())


def test_a_name_is_judged_by_its_addresses_each_time(names):
    names["zebra"] = ["127.0.0.1", "fe80::1", "10.0.0.7"]
    assert allowlist().addresses("zebra") == ["10.0.0.7"]
    names["zebra"] = ["127.0.0.1"]
    with pytest.raises(AddressNotAllowed, match="RIP_PRINTER_NETWORKS"):
        allowlist().connect("zebra", 9100)
    assert allowlist(RIP_PRINTER_NETWORKS="192.0.2.0/24, 127.0.0.1").addresses("zebra") == ["127.0.0.1"]


def test_a_path_must_lie_in_a_listed_folder(tmp_path):
    (spool := tmp_path / "spool").mkdir()
    (spool / "link").symlink_to(tmp_path)
    allowed = allowlist(RIP_PRINTER_FOLDERS=f"/nowhere,{spool}")
    assert require_allowed(f"file://{spool}/a%20b/", allowed) and allowed.path(spool) == Path(spool)
    for path in (f"{spool}/../x", f"{spool}/link/x", f"{spool}2", f"file://{spool}/%2e%2e/x"):
        with pytest.raises(AddressNotAllowed, match="RIP_PRINTER_FOLDERS"):
            require_allowed(path, allowed)
    with pytest.raises(AddressNotAllowed):
        require_allowed(str(spool), allowlist())


@pytest.mark.parametrize(
    "uri",
    [
        "",
        "lpd://10.0.0.1/q",
        "socket://",
        "socket://10.0.0.1:99999",
        "ipp://10.0.0.1/a b",
        "ipp://10.0.0.1/a\r\nX: y",
        "socket://me:pw@10.0.0.1",  # only IPP has logins
        "file://host/x",
        "file:///a%00",
        "socket://[",
        "ipp://10.0.0.1/?fingerprint=1",
    ],
)
def test_a_wrong_address_is_told_the_right_forms(uri):
    with pytest.raises(TicketError, match="socket://HOST:9100"):
        printer_at(uri, Allowlist())

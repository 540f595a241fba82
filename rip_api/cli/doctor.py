"""`rip doctor`."""

import re
import shutil
from collections.abc import Callable
from functools import partial

import typer

from rip_api.cli.console import table
from rip_api.cli.serve import find_redis
from rip_workers.base.errors import RipError, ServiceError, TicketError
from rip_workers.base.scratch import scratch_folder
from rip_workers.base.settings import Settings
from rip_workers.calibrate.medium.argyll import find_argyll
from rip_workers.drivers.gutenprint import models
from rip_workers.pipeline.local import runner
from rip_workers.queue import health
from rip_workers.queue.services import Services
from rip_workers.raster.ghostscript.process import SUPPORTED, find_ghostscript, ghostscript_version
from rip_workers.raster.pdf.fallback_font import ADVICE, find_fallback_font
from rip_workers.store.database import check_sqlite
from rip_workers.ticket import Ticket

_TINT = "%!PS\n<< /PageSize [72 72] >> setpagedevice 0.5 setgray clippath fill showpage\n"


def doctor() -> None:
    """Say what is missing or cannot be reached, with the settings as they are."""
    settings = Settings.from_environment()
    checks: dict[str, Callable[[], str]] = {
        "ghostscript": _ghostscript,
        "CJK font": _fallback_font,
        "Epson driver": _epson_driver,
        "ICC profile maker": _profile_maker,
        "engine": _test_print,
        "disk": lambda: _disk(settings),
    }
    if settings.broker_url:
        checks |= {part: partial(_service, settings, part) for part in health.CHECKS}
    else:
        checks["redis"] = lambda: f"{find_redis()}, for `rip serve`"
    if not settings.database_url:
        checks["sqlite"] = check_sqlite
    rows = []
    for part, check in checks.items():
        try:
            rows.append([part, "ok", check()])
        except RipError as error:
            rows.append([part, "FAULT", str(error)])
    table(["part", "state", ""], rows)
    if any(state != "ok" for _, state, _ in rows):
        raise typer.Exit(ServiceError.exit_code)


def _ghostscript() -> str:
    program, version = find_ghostscript(), ghostscript_version() or "of unknown version"
    number, (oldest, newest) = [int(part) for part in re.findall(r"\d+", version)[:2]], SUPPORTED
    if number < [int(part) for part in oldest.split(".")]:
        raise ServiceError(f"{program} is {version}; install {oldest} or later")
    untried = f", which is later than {newest}, the newest tested version"
    return f"{version} at {program}" + untried * (number > [int(part) for part in newest.split(".")])


def _fallback_font() -> str:
    return str(find_fallback_font() or f"none, so PDFs must embed Chinese, Japanese and Korean fonts; {ADVICE}")


def _epson_driver() -> str:
    try:
        return "Gutenprint" if models.find("escp2-l1800") else "Gutenprint, but an old one that lacks the L1800"
    except TicketError as error:
        return f"none, which only matters for Epson inkjets: {error}"


def _profile_maker() -> str:
    try:
        return f"ArgyllCMS at {find_argyll()}"
    except ServiceError as error:
        return f"none, which only matters for `rip calibrate colour`: {error}"


def _test_print() -> str:
    with scratch_folder() as folder:
        source = folder / "tint.ps"
        source.write_text(_TINT)
        coverage = runner.run(source, folder, Ticket(dpi=300))["pages"][0]["inks"][0]["coverage_percent"]
    if abs(coverage - 50) > 1:
        raise ServiceError(f"a 50% tint printed as {coverage:.1f}%; reinstall Ghostscript and this package")
    return f"a 50% tint printed as {coverage:.1f}%"


def _disk(settings: Settings) -> str:
    free = shutil.disk_usage(settings.folder(".")).free
    message = f"{free / 1e9:.1f} GB free in {settings.data_dir}"
    if free < settings.min_free:
        raise ServiceError(f"only {message}, which is under RIP_MIN_FREE; delete old jobs or add space")
    return message


def _service(settings: Settings, part: str) -> str:
    health.CHECKS[part](Services(settings))
    return ""

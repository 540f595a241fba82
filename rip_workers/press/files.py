"""The calibration files that a ticket names. Their content decides their type, and is the cache's key."""

import functools
import io
from pathlib import Path
from tokenize import TokenError

import numpy as np

from rip_workers.base.errors import TicketError
from rip_workers.base.messages import keyed
from rip_workers.base.notices import Notice
from rip_workers.base.text.files import decode, read_bytes
from rip_workers.base.units import Resolution
from rip_workers.press.calibration import MAX_KERNEL_SIDE, Calibration, parse_calibration
from rip_workers.press.spread import SpreadKernel
from rip_workers.ticket.model import Ticket

_NPY = b"\x93NUMPY"


def calibration_of(ticket: Ticket) -> Calibration:
    """Returns the calibration that the ticket names, or an empty one."""
    calibration = calibration_in(ticket.calibration)
    return calibration.for_own_inks(ticket.inks.spots) if ticket.inks.is_own else calibration


def calibration_in(path: str | None) -> Calibration:
    return _calibration(read_bytes(Path(path)), Path(path).name)[0] if path else Calibration()


def unit_warnings(ticket: Ticket) -> list[Notice]:
    """Returns a warning for each unit that had to be guessed in the ticket's table of measurements."""
    path = Path(ticket.calibration or "")
    return _calibration(read_bytes(path), path.name)[1] if ticket.calibration else []


def kernel_of(ticket: Ticket, ink: str) -> SpreadKernel | None:
    """Returns the ink's spread from `spread_width`, or else `spread_kernel`, or else the calibration, or None."""
    if ticket.spread_width is not None:
        return SpreadKernel.gaussian(ticket.spread_width, ticket.spread_width)
    if ticket.spread_kernel and ticket.spread_kernel_dpi:
        path = Path(ticket.spread_kernel)
        return _array_kernel(read_bytes(path), path.name, ticket.spread_kernel_dpi)
    spread = calibration_of(ticket).spread_of(ink)
    return SpreadKernel.of(np.array(spread.kernel), Resolution(*spread.dpi)) if spread else None


@functools.lru_cache(8)
def _calibration(data: bytes, name: str) -> tuple[Calibration, list[Notice]]:
    if data.startswith(_NPY):
        raise TicketError(keyed("{}: is a NumPy array; give it as {spread_kernel}, with {spread_kernel_dpi}", name))
    if data.startswith((b"\x89PNG", b"\xff\xd8\xff", b"II*\0", b"MM\0*", b"%PDF")):
        raise TicketError(keyed("{}: is a picture; turn a scan into a profile with {`rip calibrate tone`} first", name))
    text = decode(data, name)
    if text.lstrip().startswith("{"):
        return parse_calibration(text, name), []
    from rip_workers.press.measurements import parse_measurements  # most jobs have no such table

    guesses: list[Notice] = []
    return Calibration(tones=parse_measurements(text, name, warn=guesses.append)), guesses


@functools.lru_cache(8)
def _array_kernel(data: bytes, name: str, dpi: Resolution) -> SpreadKernel:
    """Reads a spread kernel from a .npy file.

    The header is checked first, since NumPy would allocate whatever size it claims.
    """
    remedy = f"save a 2-D array of numbers, at most {MAX_KERNEL_SIDE} each way, with numpy.save"
    stream, npy = io.BytesIO(data), np.lib.format
    try:
        read_header = npy.read_array_header_1_0 if npy.read_magic(stream) == (1, 0) else npy.read_array_header_2_0
        shape, _, dtype = read_header(stream)
        if dtype.kind not in "biuf" or len(shape) != 2 or not 1 <= min(shape) <= max(shape) <= MAX_KERNEL_SIDE:
            raise TicketError(f"{name}: holds {dtype} values in the shape {shape}; {remedy}")
        values = np.load(io.BytesIO(data), allow_pickle=False).astype(np.float64)
    except (ValueError, EOFError, SyntaxError, TokenError):
        raise TicketError(f"{name}: not a whole .npy file; {remedy}") from None
    if not (np.abs(values) < 1e30).all() or values.max() <= 0:
        raise TicketError(f"{name}: a kernel needs finite values, some of them above 0; measure it again")
    if values.min() < -0.1 * values.max():
        raise TicketError(f"{name}: has large negative values, as a sharpening filter does; give the spread itself")
    return SpreadKernel.of(values.clip(0), dpi)

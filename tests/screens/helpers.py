"""Runs the screener as the pipeline does, and measures what it prints."""

import numpy as np

from rip_workers.base.packing import unpack
from rip_workers.screens.screener import Screener, halo_rows
from rip_workers.ticket.model import Ticket

CMYK = ("C", "M", "Y", "K")


def screener_for(contone, *, page=1, prescreened=False, curves=None, **keys):
    ticket = Ticket(**keys)
    channels = ("K",) if ticket.inks.is_grey else (*CMYK, *ticket.inks.spots)
    width = contone.shape[1]
    return Screener(ticket, page=page, width=width, channels=channels, prescreened=prescreened, curves=curves or {})


def packed_plates(contone, band_rows=None, **keys):
    """A new screener for every band, as on the queue."""
    contone = contone[:, :, None] if contone.ndim == 2 else contone
    bands, carry, halo = [], None, halo_rows(screener_for(contone, **keys)._ticket)
    for top in range(0, len(contone), rows := band_rows or len(contone)):
        above = min(halo, top)
        own = range(above, above + min(rows, len(contone) - top))
        drops, carry = screener_for(contone, **keys).screen(
            contone[top - above : top + rows + halo], top, carry, own=own
        )
        bands.append(drops)
    return {ink: np.vstack([band[ink] for band in bands]) for ink in bands[0]}


def plates(contone, band_rows=None, **keys):
    packed = packed_plates(contone, band_rows, **keys)
    return {ink: unpack(rows, keys.get("bits", 1), contone.shape[1]) for ink, rows in packed.items()}


def black(contone, band_rows=None, **keys):
    return plates(contone, band_rows, **keys)["K"]


def printed(contone, **keys):
    """Each dot as the share of a solid that it lays down."""
    screener = screener_for(contone, **keys)
    return {ink: screener.densities(ink)[values] for ink, values in plates(contone, **keys).items()}


def flat(*amounts, shape=(256, 256), dtype=np.uint8):
    return np.full((*shape, len(amounts)), amounts, dtype)


def patchwork(seed, height, width, channels=1, dtype=np.uint8):
    """Noise, with stretches of paper, solid and flat tint."""
    random, solid = np.random.default_rng(seed), np.iinfo(dtype).max
    contone = random.integers(0, solid, (height, width, channels), dtype, endpoint=True)
    for amount in (solid // 3, solid, random.integers(solid), 0, 0):
        (top, bottom), (left, right) = (np.sort(random.integers(0, side + 1, 2)) for side in (height, width))
        contone[top:bottom, left:right] = amount
    return contone

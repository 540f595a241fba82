"""Keys that describe a measured machine and compensate for it."""

from rip_workers.ticket.fields import Section


class CalibrationKeys(Section):
    TITLE = "Calibration"

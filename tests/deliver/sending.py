"""Sends files straight to a printer's address, with no queue."""

from rip_workers import Ticket
from rip_workers.deliver.address import printer_at
from rip_workers.deliver.base import PrintJob
from rip_workers.deliver.guard import Allowlist


class Observer:
    """Notes each call. `on` is then called with its name, and may raise."""

    def __init__(self, on=lambda call: None):
        self.receipt, self.reasons, self.shares, self._on = None, [], [], on

    def commit(self, receipt):
        self.receipt = receipt
        self._on("commit")

    def stalled(self, reason):
        self.reasons.append(reason)
        self._on("stalled")

    def progress(self, share):
        self.shares.append(share)
        self._on("progress")


def send(uri, files, observer=None, *, job_id="job", stem="a", **keys):
    observer = observer or Observer()
    printer_at(uri, Allowlist()).send(PrintJob(job_id, stem, Ticket(**keys), files), observer)
    return observer

"""A job that is ready to print wakes its worker's delivery scheduler."""

from rip_workers.base.wakeup import Wakeup, wake
from tests.support.printers import LOOPBACK, SocketPrinter


def test_each_wait_sees_the_wakes_since_the_last(tmp_path):
    wakeup = Wakeup(tmp_path)
    assert not wakeup.wait(0)
    wake(wakeup.path)
    wake(wakeup.path)
    assert wakeup.wait(60) and not wakeup.wait(0)


def test_without_a_pipe_the_scheduler_only_polls(tmp_path):
    wakeup = Wakeup(tmp_path / "missing")
    wake(wakeup.path)
    assert not wakeup.wait(0)


def test_only_a_job_for_a_printer_wakes_the_scheduler(make_queue, tmp_path, pdf):
    queue, wakeup = make_queue(**LOOPBACK), Wakeup(tmp_path)
    queue.services.wakeup = wakeup.path
    with queue.api(), SocketPrinter() as printer:
        queue.client.save_printer("zebra", printer.uri, {"format": "zpl", "dpi": 203})
    queue.submit(pdf, dpi=50)
    queue.work()
    assert not wakeup.wait(0)
    queue.submit(pdf, printer="zebra", width="20mm")
    queue.work()
    assert wakeup.wait(0)

"""`rip backup` of a server that is at work, and `rip restore`."""

import subprocess
import threading
import zipfile

import pytest
from sqlalchemy import delete

from rip_workers.base.errors import InputError
from rip_workers.queue import restoring
from rip_workers.store import backups, tables
from tests.deliver.test_deliveries import running_scheduler
from tests.queue.test_collecting import Shop
from tests.support.cluster import settings_from
from tests.support.orders import ROLL, write_order
from tests.support.printers import LOOPBACK, SocketPrinter
from tests.support.servers import RIP


def rip(*arguments):
    return subprocess.run([*RIP, *map(str, arguments)], capture_output=True, text=True)


def test_a_restored_server_has_everything_and_prints_nothing_unasked(make_queue, tmp_path):
    data, restored, file = tmp_path / "data", tmp_path / "new/data", tmp_path / "backup.zip"
    with SocketPrinter() as printer:
        with make_queue(**LOOPBACK).api() as api:
            shop = Shop(api, printer, tmp_path)
            api.client.save_printer("single", printer.uri, ROLL)
            with running_scheduler(api):
                sent = shop.order(1)
                shop.printed(release=True)
            unsent = shop.order(2, priority=0)
            shop.work()
            waiting, begun, plain = (
                shop.order(3),
                shop.order(4, printer="single"),
                api.client.submit(write_order(tmp_path, 5))["id"],
            )
            api.work(until=lambda step: step.job_id == begun)
            api.client.release_printer("p")
            shop.collector.poll()
            checking = shop.order(6)
            assert api.client.job(waiting)["sheet"] and rip("backup", file, "--data", data).returncode == 0
            before = api.client.usage("order"), api.client.job(sent)["files"], api.client.printers()[0]["collect"]
        assert file.stat().st_mode & 0o777 == 0o600
        refused = rip("restore", file, "--data", data)
        assert refused.returncode == 2 and "not overwritten" in refused.stderr
        assert "4 jobs may have been printed" in rip("restore", file, "--data", restored).stdout

        with make_queue(**LOOPBACK, RIP_DATA_DIR=restored).api() as api, running_scheduler(api):
            shop = Shop(api, printer, tmp_path)
            assert (
                api.client.usage("order"),
                api.client.job(sent)["files"],
                api.client.printers()[0]["collect"],
            ) == before
            api.client.download(sent, tmp_path / "out")
            shop.work()
            api.client.release_printer("p")
            shop.work()
            assert shop.states([waiting, begun, checking, plain]) == ["held", "held", "held", "done"]
            assert api.client.job(unsent)["delivery"]["state"] == "unsure" and not printer.received
            api.client.confirm_delivery(unsent)
            api.client.release(waiting), api.client.release(checking)
            assert shop.printed(release=True) == [{3: 1, 6: 1}]


def test_a_backup_is_whole_while_jobs_come_and_go(make_queue, tmp_path):
    stop = threading.Event()

    def churn():
        ids = []
        while not stop.is_set():
            ids.append(api.submit(picture))
            api.work()
            if len(ids) > 3:
                api.client.delete(ids.pop(0))

    with make_queue().api() as api:
        picture = write_order(tmp_path, 1)
        (thread := threading.Thread(target=churn)).start()
        try:
            number = 0
            while number < 8 or next(api.client.jobs(), {"number": 0})["number"] < 12:
                backups.write(api.services.settings, tmp_path / f"{number % 8}.zip")
                number += 1
        finally:
            stop.set()
            thread.join()
    for number in range(8):
        restoring.restore(tmp_path / f"{number}.zip", settings_from({"RIP_DATA_DIR": tmp_path / f"{number}"}))
        queue = make_queue(RIP_DATA_DIR=tmp_path / f"{number}")
        queue.work()
        assert {job.state for job in queue.execute(tables.jobs.select())} <= {"done"}
        assert {file.key for file in queue.execute(tables.files.select())} == set(queue.objects("results/"))
        assert len(queue.objects("inputs/")) == len(queue.execute(delete(tables.jobs).returning(tables.jobs.c.id)))


def test_wrong_files_and_folders_are_refused_and_nothing_is_left(make_queue, tmp_path, pdf):
    queue, file, target = make_queue(), tmp_path / "backup.zip", settings_from({"RIP_DATA_DIR": tmp_path / "new"})
    queue.submit(pdf)
    backups.write(queue.services.settings, file)
    whole = file.read_bytes()
    for damaged in (b"", pdf.read_bytes(), whole[:-100], whole.replace(b"%PDF", b"%PDX")):
        file.write_bytes(damaged)
        with pytest.raises(InputError, match="damaged"):
            restoring.restore(file, target)
        assert not list(target.data_dir.iterdir())
    file.write_bytes(whole)
    with zipfile.ZipFile(file, "a") as archive:
        archive.writestr("objects/inputs/../../../../escaped", "")
    restoring.restore(file, target)
    assert not list(tmp_path.rglob("escaped"))
    assert "not an earlier backup" in rip("backup", pdf, "--data", tmp_path / "data").stderr
    assert "holds no server's data" in rip("backup", file, "--data", tmp_path / "nothing").stderr

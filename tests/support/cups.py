"""CUPS's own programs as clients of the server's printers."""

import os
import shutil
import subprocess
import tempfile
from pathlib import Path

from rip_api.network import free_port
from tests.support.servers import Program


def program(name):
    found = shutil.which(name, path=f"{os.environ['PATH']}:/usr/sbin")
    assert found, f"{name} is missing"
    return found


class Cupsd(Program):
    """A scheduler with its own folders, on loopback. It browses nothing, and shares nothing."""

    def __init__(self, folder):
        self.root, port = Path(tempfile.mkdtemp(prefix="rip-cups-")), free_port()
        self.root.chmod(0o755)  # under root, filters run as another user, who cannot enter pytest's folders
        files = {name: self.root / name for name in ("ServerRoot", "RequestRoot", "CacheDir", "StateDir", "TempDir")}
        for path in files.values():
            path.mkdir()
            path.chmod(0o1777 if path.name == "TempDir" else 0o755)
        settings = {**files, "ErrorLog": "stderr", "AccessLog": "stderr", "PageLog": "stderr"}
        settings |= {"ServerKeychain": self.root / "ssl", "Printcap": self.root / "printcap"}
        (self.root / "files.conf").write_text("".join(f"{name} {value}\n" for name, value in settings.items()))
        (self.root / "cupsd.conf").write_text(
            f"Listen 127.0.0.1:{port}\nBrowsing No\nWebInterface No\nLogLevel debug\nDefaultAuthType None\n"
            "<Policy default>\n<Limit All>\nOrder deny,allow\n</Limit>\n</Policy>\n"
        )
        command = [program("cupsd"), "-f", "-c", self.root / "cupsd.conf", "-s", self.root / "files.conf"]
        no_bus = os.environ | {"DBUS_SYSTEM_BUS_ADDRESS": f"unix:path={self.root}/no-bus"}
        super().__init__(command, folder / "cupsd.log", port=port, env=no_bus)

    def run(self, name, *arguments):
        command = [program(name), "-h", f"127.0.0.1:{self.port}", *map(str, arguments)]
        done = subprocess.run(command, capture_output=True, text=True, timeout=120, stdin=subprocess.DEVNULL)
        assert done.returncode == 0, done.stderr
        return done.stdout

    def has_driver(self, queue):
        """The scheduler makes a queue's description in the background."""
        return (
            "PageSize"
            in subprocess.run(
                [program("lpoptions"), "-h", f"127.0.0.1:{self.port}", "-p", queue, "-l"],
                capture_output=True,
                text=True,
            ).stdout
        )

    def __exit__(self, *_):
        self.stop()
        shutil.rmtree(self.root)

import re
import subprocess
from dataclasses import fields
from pathlib import Path

import pytest

from rip_api.cli.main import COMMANDS
from rip_workers.base.debugging import FRESH_PROCESSES, KEEP_SCRATCH, VERBOSE
from rip_workers.base.limits import Limits
from rip_workers.base.settings import Settings
from tests.support.servers import RIP
from tools import readme_pictures, ticket_reference

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", ROOT / "CONTRIBUTING.md", *ROOT.glob("docs/*.md")]


def test_the_ticket_reference_is_current():
    assert ticket_reference.PAGE.read_text() == ticket_reference.page_text(), "run: python -m tools.ticket_reference"


def test_every_link_leads_somewhere():
    links = [(page, link) for page in PAGES for link in re.findall(r"\]\((?!http)([^)#]+)", page.read_text())]
    assert links and not [link for page, link in links if not (page.parent / link).exists()]


def test_every_command_and_setting_is_documented():
    text = "".join(page.read_text() for page in PAGES)
    settings = [f"RIP_{name.upper()}" for name in (*Settings.model_fields, *(field.name for field in fields(Limits)))]
    settings += [VERBOSE, KEEP_SCRATCH, FRESH_PROCESSES]
    assert not [name for name in (*settings, *(f"rip {command}" for command in COMMANDS)) if name not in text]


@pytest.mark.slow
def test_the_readme_s_commands_make_what_it_says(tmp_path):
    suffixes = {"Label": "zpl", "Transfer sheet": "tif", "Film": "tif", "Laser": "gcode", "Relief": "3mf"}
    commands = readme_pictures.commands()
    assert list(commands) == list(suffixes)
    for title, arguments in commands.items():
        coarse = ["--dpi", "100"] * (title in ("Transfer sheet", "Laser")) + ["--width", "3cm"] * (title == "Film")
        subprocess.run([*RIP, *arguments, *coarse, "-o", tmp_path / title], cwd=ROOT, check=True)
        assert list((tmp_path / title).glob(f"*.{suffixes[title]}"))

"""Writes the table of keys in docs/tickets.md from the ticket model: python -m tools.ticket_reference"""

import itertools
from pathlib import Path

from rip_workers.ticket import describe, presets

PAGE = Path(__file__).parents[1] / "docs" / "tickets.md"
MARK = "<!-- The rest is written by: python -m tools.ticket_reference -->\n"


def page_text() -> str:
    lines = [PAGE.read_text("utf-8").partition(MARK)[0] + MARK, "## Presets", "", "| preset | use |", "| --- | --- |"]
    lines += [f"| `{name}` | {use} |" for name, use in presets.descriptions().items()]
    defaults = describe.defaults()
    for section, keys in itertools.groupby(describe.all_keys(), key=lambda key: key.section):
        lines += ["", f"## {section}", "", "| key | default | meaning |", "| --- | --- | --- |"]
        for key in keys:
            choices = f" One of {', '.join(f'`{choice}`' for choice in key.choices)}." if key.choices else ""
            default = defaults[key.name] and f"`{defaults[key.name]}`"
            lines.append(f"| `{key.name}`{' (file)' * key.is_file} | {default} | {key.description}{choices} |")
    return "\n".join(lines) + "\n"


if __name__ == "__main__":
    PAGE.write_text(page_text(), "utf-8")

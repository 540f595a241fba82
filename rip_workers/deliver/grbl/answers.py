"""Reads the lines that GRBL 1.1 sends, as its `interface.md` defines them."""

import re

_UNLOCK = "home it with $H, or unlock it with $X"
_OUT_OF_REACH = "the job goes beyond the machine's travel; move the zero, or make the job smaller"
_ADVICE = {
    "error:9": f"it is locked by an alarm; {_UNLOCK}",
    "error:13": "its safety door is open; close it",
    "error:15": _OUT_OF_REACH,
    "error:20": "it does not know the command; check that it runs GRBL 1.1",
    "alarm:1": f"the head hit a limit switch; reset the machine, then {_UNLOCK}",
    "alarm:2": _OUT_OF_REACH,
    "alarm:3": f"it was reset while it moved; {_UNLOCK}",
}
_OTHER_ERROR = "it refused a line; check its cable, and look the number up in its manual"
_OTHER_ALARM = f"it stopped with an alarm; remove the cause, then {_UNLOCK}"
NOT_IDLE = {  # by the state in a status report
    "Alarm": f"the laser is locked by an alarm; {_UNLOCK}",
    "Hold": "the laser is paused; resume it or reset it",
    "Door": "the laser's safety door has been opened; close it, and resume",
    "Check": "the laser is in check mode; reset it",
    "Sleep": "the laser is asleep; reset it",
}


def fault_in(line: str) -> str | None:
    """Returns the cause and the remedy if the line is an error or an alarm."""
    found = re.match(r"(error|alarm): ?(\d*)", line.lower())
    if not found:
        return None
    advice = _ADVICE.get(f"{found[1]}:{found[2]}", _OTHER_ERROR if found[1] == "error" else _OTHER_ALARM)
    return f"the laser answered {line[:60]}: {advice}"


def state_in(line: str) -> str | None:
    """Returns the state if the line is a status report, such as `Idle` or `Hold:0`."""
    found = re.match(r"<(\w+(?::\d+)?)[|,>]", line)
    return found[1] if found else None


def setting_in(line: str) -> tuple[int, float] | None:
    """Returns the number and the value if the line lists a setting, such as `$32=1`."""
    found = re.match(r"\$(\d+)=(\d+(?:\.\d+)?)", line)
    return (int(found[1]), float(found[2])) if found else None


def is_greeting(line: str) -> bool:
    """Returns whether the line is the one that GRBL sends after each reset. A bootloader's noise may precede it."""
    return not line.startswith("[") and bool(re.search(r"grbl\w* \d", line, re.IGNORECASE))

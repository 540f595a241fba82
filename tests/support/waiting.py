import time


def wait_for(condition, what, seconds=120):
    """The condition's first true value."""
    start = time.monotonic()
    while not (value := condition()):
        waited = time.monotonic() - start
        assert waited < seconds, f"waited {seconds} s for {what}"
        time.sleep(min(0.02 + waited / 50, 0.1))  # asking takes time from what is waited for
    return value

"""The folders inside a hot folder."""

CLAIMS, OUT, DONE, FAILED = ".rip", "out", "done", "failed"
RECEIPTS = ".rip-receipts"

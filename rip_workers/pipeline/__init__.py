"""The stages of a job, declared once in `stages`, and the runner that takes a job through them in one process."""

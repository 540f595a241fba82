"""The stages of a job as plain functions, and the in-process runner."""

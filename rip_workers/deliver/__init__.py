"""Sending finished files to a printer, and news of jobs to a webhook. Nothing here knows of the queue."""

"""Sends finished files to a printer, and job events to a webhook. Nothing here depends on the queue."""

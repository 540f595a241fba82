"""The Celery worker, and the supervisor that starts it."""

"""The Celery worker, and the keeper that starts it."""

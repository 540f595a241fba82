"""The Celery worker, its keeper, and the running of one step under a lease."""

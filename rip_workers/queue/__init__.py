"""The Celery app, its tasks, and the leases that make them safe."""

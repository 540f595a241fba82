import os

from hypothesis import HealthCheck, settings

settings.register_profile(
    "seeded", derandomize=True, database=None, deadline=None, max_examples=60, suppress_health_check=list(HealthCheck)
)
settings.load_profile("seeded")

# A developer's own settings must not point the tests at real services.
for name in [name for name in os.environ if name.startswith("RIP_") and not name.startswith("RIP_TEST_")]:
    del os.environ[name]

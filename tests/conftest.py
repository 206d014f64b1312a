import hypothesis

pytest_plugins = [
    "tests.support.database",
    "tests.support.people",
    "tests.support.needs",
    "tests.support.templates",
    "tests.support.browser",
    "tests.support.sandbox",
    "tests.support.stack",
]

hypothesis.settings.register_profile(
    "seeded",
    derandomize=True,
    database=None,
    deadline=None,
    max_examples=60,
    suppress_health_check=[hypothesis.HealthCheck.too_slow],
)
hypothesis.settings.load_profile("seeded")

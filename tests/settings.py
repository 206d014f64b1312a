import os
from pathlib import Path

os.environ.setdefault("PORTAL_SECRET_KEY", "only-for-tests-" + "0123456789abcdef" * 3)
os.environ["PORTAL_DATA_DIR"] = str(Path(__file__).resolve().parents[1] / ".data" / "tests")
os.environ.setdefault("PORTAL_LOG_LEVEL", "warning")
# Celery prefers this variable to its settings.
os.environ.pop("CELERY_BROKER_URL", None)

from portal.settings import *  # noqa: F403

# A runaway query fails its test, rather than hanging the run.
_OPTIONS = "-c synchronous_commit=off -c statement_timeout=60s"
DATABASES["default"]["OPTIONS"]["options"] = _OPTIONS  # noqa: F405
PASSWORD_HASHERS = ["django.contrib.auth.hashers.MD5PasswordHasher"]
WHITENOISE_AUTOREFRESH = True
CELERY_BROKER_URL = "memory://"
SGE_URL = OMEGA_URL = ""
SGE_LOGIN = "essais@example.org"
SGE_RATE = 0

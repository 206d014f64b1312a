import os
import tempfile
from pathlib import Path

os.environ.setdefault("PORTAL_SECRET_KEY", "only-for-tests-" + "0123456789abcdef" * 3)
os.environ.setdefault("PORTAL_DATA_DIR", str(Path(tempfile.gettempdir()) / "portail-grd-tests"))

from portal.settings import *  # noqa: F403

PASSWORD_HASHERS = ["django.contrib.auth.hashers.MD5PasswordHasher"]
WHITENOISE_AUTOREFRESH = True
CELERY_BROKER_URL = "memory://"
SGE_URL = OMEGA_URL = ""
SGE_LOGIN = "essais@example.org"
SGE_RATE = 0

"""Apps, middleware, templates and language."""

from importlib.metadata import distribution
from pathlib import Path

import django_stubs_ext

django_stubs_ext.monkeypatch()

PACKAGE_DIR = Path(__file__).resolve().parent.parent

INSTALLED_APPS = [
    "portal.ui",
    "portal.audit",
    "portal.accounts",
    "portal.soap",
    "portal.jobs",
    "portal.api",
    "portal.sandbox",
    "portal.webhooks",
    "points",
    "mesures",
    "demandes",
    "portal.desk",
    "portal.imports",
    "portal.compliance",
    "portal.operations",
    "portal.demo",
    "portal.accounts.apps.AdminConfig",
    "django.contrib.auth",
    "django.contrib.contenttypes",
    "django.contrib.messages",
    "django.contrib.postgres",
    "django.contrib.sessions",
    "django.contrib.staticfiles",
    "django.forms",
    "allauth",
    "allauth.account",
    "allauth.mfa",
    "allauth.socialaccount",
    "allauth.socialaccount.providers.openid_connect",
    "csp",
    "django_filters",
    "django_htmx",
    "drf_spectacular",
    "drf_spectacular_sidecar",
    "lucide",
    "pgtrigger",
    "rest_framework",
]

MIDDLEWARE = [
    "portal.operations.probes.probes",
    "django.middleware.security.SecurityMiddleware",
    "whitenoise.middleware.WhiteNoiseMiddleware",
    "portal.audit.middleware.request_context",
    "portal.operations.access_log.access_log",
    "portal.api.bodies.refuse_unread",
    "csp.middleware.CSPMiddleware",
    "django.contrib.sessions.middleware.SessionMiddleware",
    "django.middleware.common.CommonMiddleware",
    "django.middleware.csrf.CsrfViewMiddleware",
    "django.contrib.auth.middleware.AuthenticationMiddleware",
    "portal.audit.refusals.journal_refusals",
    "django.contrib.auth.middleware.LoginRequiredMiddleware",
    "django.contrib.messages.middleware.MessageMiddleware",
    "portal.accounts.sessions.SessionGuard",
    "django.middleware.clickjacking.XFrameOptionsMiddleware",
    "django_htmx.middleware.HtmxMiddleware",
    "allauth.account.middleware.AccountMiddleware",
    "portal.ui.middleware.PagesMiddleware",
]

ROOT_URLCONF = "portal.urls"
WSGI_APPLICATION = "portal.wsgi.application"
DEFAULT_AUTO_FIELD = "django.db.models.BigAutoField"

# The wheel carries the templates inside the package; a checkout has them beside it.
_packaged = PACKAGE_DIR / "templates"
TEMPLATES = [
    {
        "BACKEND": "django.template.backends.django.DjangoTemplates",
        "DIRS": [_packaged if _packaged.is_dir() else PACKAGE_DIR.parent / "templates"],
        "APP_DIRS": True,
        "OPTIONS": {
            "context_processors": [
                "django.template.context_processors.request",
                "django.contrib.auth.context_processors.auth",
                "django.contrib.messages.context_processors.messages",
            ],
        },
    },
]

_chartjs = distribution("django-unfold").locate_file("unfold/static/unfold/js/chart")
_guide = PACKAGE_DIR / "guide"
GUIDE_DIR = _guide if _guide.is_dir() else PACKAGE_DIR.parent / "docs" / "guide"
STATICFILES_DIRS = [("chartjs", str(_chartjs)), ("guide", str(GUIDE_DIR / "images"))]

FORM_RENDERER = "portal.ui.forms.Renderer"

LANGUAGE_CODE = "fr"
TIME_ZONE = "Europe/Paris"
USE_TZ = True

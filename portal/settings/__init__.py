"""Settings, one module a subject. docs/settings.md lists the environment variables."""

# ruff: noqa: F403
from .api import *
from .base import *
from .broker import *
from .files import *
from .logs import *
from .network import *
from .omega import *
from .operators import *
from .points import *
from .runtime import *
from .security import *
from .sign_on import *

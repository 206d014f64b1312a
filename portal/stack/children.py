"""How the portal starts its own processes."""

import ctypes
import os
import signal
import sys
from pathlib import Path

_ROOT = Path(__file__).resolve().parents[2]
CHECKOUT = _ROOT if (_ROOT / "manage.py").is_file() else None

PR_SET_PDEATHSIG = 1
libc = ctypes.CDLL(None, use_errno=True)


def python_module(module: str, *arguments: str) -> list[str]:
    # -P: a folder named `points` in the current directory must not shadow the app.
    return [sys.executable, "-P", "-m", module, *arguments]


def child_environment() -> dict[str, str]:
    variables = dict(os.environ)
    if CHECKOUT:
        paths = [str(CHECKOUT), variables.get("PYTHONPATH")]
        variables["PYTHONPATH"] = os.pathsep.join(filter(None, paths))
    return variables


def die_with(parent: int, signum: int = signal.SIGKILL) -> None:
    """Has Linux signal this process when `parent` dies, even of kill -9."""
    if sys.platform == "linux":
        libc.prctl(PR_SET_PDEATHSIG, int(signum))
    if os.getppid() != parent:
        os._exit(1)

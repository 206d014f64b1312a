"""Keeps Python's garbage collector from walking, again and again, all that a process imported."""

import gc

USUAL_THRESHOLD = gc.get_threshold()[0]
STARTING_THRESHOLD = 10_000


def collect_rarely() -> None:
    """For imports and migrations, which would spend a tenth of their time looking for garbage."""
    gc.set_threshold(STARTING_THRESHOLD)


def settle() -> None:
    """Once a server has started: what it holds by now is there to stay."""
    gc.freeze()
    gc.set_threshold(USUAL_THRESHOLD)

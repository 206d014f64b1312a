"""Every write: one keyword-only function an action."""

from portal import moved

moved.keep_old_names(__name__)

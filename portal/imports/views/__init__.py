"""The pages."""

from portal import moved

moved.keep_old_names(__name__)

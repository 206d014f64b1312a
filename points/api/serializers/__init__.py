"""What the API takes and answers."""

from portal import moved

moved.keep_old_names(__name__)

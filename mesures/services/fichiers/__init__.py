"""A published file's way in: `reception`, then `opening`, then `loading`, run by `work`."""

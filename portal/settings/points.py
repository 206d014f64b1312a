"""Proof files and stored secrets."""

from portal import environment

PREUVE_MAX_MB = environment.integer("PORTAL_PREUVE_MAX_MB", 10, zero=False)
ENCRYPTION_KEYS = environment.words("PORTAL_ENCRYPTION_KEYS")

# A bulk action posts one field for each of up to 1,000 points.
DATA_UPLOAD_MAX_NUMBER_FIELDS = 2000

"""What the apps above `points` may react to."""

from django.dispatch import Signal

# Sent in the transaction that declares, replaces or revokes one, with `autorisation` and `user`.
autorisation_changee = Signal()

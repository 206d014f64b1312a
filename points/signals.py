"""What the apps above `points` may react to."""

from django.dispatch import Signal

# Sent in the transaction that changes one's status, or declares it, with `autorisation` and `user`.
autorisation_changee = Signal()

# Sent with `autorisation`, `user`, `prms` and `consulte` when a quote's figures are wanted.
devis_demande = Signal()

"""Access services.

A user's action only records what their organisation needs (`actions`). A job then lists what
Enedis holds (`mirror`) and sends the difference (`orders`), so it may be run again at any point.
`upkeep` ends the needs whose authorisation has gone, and queues whatever is overdue.
"""

from mesures.services.acces.actions import actualiser, arreter, commander, modifier_options

__all__ = ["actualiser", "arreter", "commander", "modifier_options"]

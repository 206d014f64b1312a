"""The network tariff (TURPE): its grids, its invoices and its cheapest option. No database here."""

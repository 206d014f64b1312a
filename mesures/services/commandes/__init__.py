"""Bulk orders (M023): `ordering` plans one, `sending` sends it, `matching` ticks off its files."""

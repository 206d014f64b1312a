"""Turns a file, as people really save it, into rows of text. No database here."""

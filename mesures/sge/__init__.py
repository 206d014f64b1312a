"""The calls to Enedis's services, and their parsers."""

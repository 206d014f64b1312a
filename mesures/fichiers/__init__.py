"""Reads the files that Enedis publishes. Nothing here touches the database.

`archive` opens a file into documents, `documents` cuts each into parts of whole points, and
`blocks` puts one point's values through the checks of a call's reply.
"""

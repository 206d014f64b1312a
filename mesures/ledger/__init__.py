"""One energy for each day, from the best source that covers it. See docs/analysis.md.

`dials`, `curve` and `bills` reduce each source to `entries`, which `storage` stores. `resolve`
chooses among those that a reader may see, and `book` adds the chosen days up. `figures` and
`annee` gather its answers, `summary` keeps the usual ones, and `extract` reads one or the other.
"""

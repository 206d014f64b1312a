"""The calculations behind every figure: pure functions, described in docs/analysis.md."""

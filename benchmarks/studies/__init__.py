"""Textbook regressions on public tables, each scored against its own non-private fit."""

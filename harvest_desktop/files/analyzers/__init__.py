"""Analyzer exports, one file an instrument. `instruments` lists them."""

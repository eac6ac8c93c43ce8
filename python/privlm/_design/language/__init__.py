"""The formula language: parsing both dialects, and the functions that a formula may call."""

"""Long simulations and timings. Run them from the top of a checkout, with `python -m`."""

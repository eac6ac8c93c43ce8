"""The public entries: they check arguments, charge the budget and run a method."""

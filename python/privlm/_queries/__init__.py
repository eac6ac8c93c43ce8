"""Every statistic of the rows, each beside its clipping and the argument for its sensitivity.

Two data sets are neighbours when one row is replaced. A query takes public or released values,
reads the rows, and returns only what the gate gave back.
"""

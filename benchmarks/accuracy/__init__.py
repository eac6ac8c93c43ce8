"""Coverage, length, FDR and power of the default engine."""

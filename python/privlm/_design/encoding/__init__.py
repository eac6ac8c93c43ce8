"""From typed columns and terms to the named numeric columns of a model."""

"""Reading tables into typed columns, by declared type alone."""

"""Names, errors and plain records that every layer shares."""

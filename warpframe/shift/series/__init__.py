"""Reading dated records."""

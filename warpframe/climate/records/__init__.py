"""Reading and downloading dated records."""

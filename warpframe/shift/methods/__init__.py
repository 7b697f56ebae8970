"""The methods of comparing periods."""

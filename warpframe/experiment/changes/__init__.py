"""What decides a result, and what an earlier run has left that still applies."""

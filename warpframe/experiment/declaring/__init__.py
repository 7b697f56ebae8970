"""From an experiment file to checked tables and cases."""

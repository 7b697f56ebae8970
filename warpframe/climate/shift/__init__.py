"""How the distribution of a dated record has shifted from one period to another."""

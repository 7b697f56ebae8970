"""From an experiment file to a plan of tasks, and the runner that carries it out."""

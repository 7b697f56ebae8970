"""Running jobs, here or on workers, so that a broken run resumes."""

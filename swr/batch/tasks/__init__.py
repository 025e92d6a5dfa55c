"""The work that one process does: loading a step, measuring it, and drawing its frames."""

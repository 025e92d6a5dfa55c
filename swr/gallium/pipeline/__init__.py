"""From bound state to machine code, and to the records that the workers read."""

"""The state that is bound to a context, and the tables through which shaders find it."""

"""The methods of `Context` other than draws. Each is a function whose first argument is the context."""

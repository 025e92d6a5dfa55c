"""Reads files into scene objects. Each format has its own module, which `readers` picks."""

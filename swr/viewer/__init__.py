"""The viewer: a page or a widget that shows what this process draws. Only pictures travel."""

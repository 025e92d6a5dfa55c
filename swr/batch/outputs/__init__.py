"""Writing outputs whole, and the manifest that records what has been made."""

"""From a profile to findings, a model of more cores, and one HTML page that shows them."""

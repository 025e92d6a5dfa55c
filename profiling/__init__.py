"""The benchmark, and the peer that it measures swr against."""

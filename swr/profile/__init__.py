"""Profiles as plain data, and their two files: `rdtsc.txt` and the timeline, `trace.json`."""

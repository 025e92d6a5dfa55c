"""The job file, read and checked: its steps, views, times and file names."""

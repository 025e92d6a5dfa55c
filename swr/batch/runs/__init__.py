"""One run of a job: the prepass, then the frames that are out of date, then the films."""

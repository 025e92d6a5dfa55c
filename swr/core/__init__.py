"""The machinery that runs jobs: the shared heap, each context's ring, the scheduler and the workers."""

"""The program that a `ChildProcess` runs."""

from swr.batch.executors.task_process import serve_the_parent

if __name__ == "__main__":
    serve_the_parent()

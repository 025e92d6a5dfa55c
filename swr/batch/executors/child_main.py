"""The program of a helper process."""

from swr.batch.executors.task_process import serve_the_parent

if __name__ == "__main__":
    serve_the_parent()

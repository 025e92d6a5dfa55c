"""Jobs of many files and views, which resume where they stopped. docs/batch.md describes the job file.

report = swr.batch.run("job.toml")
"""

from swr.batch.runs.run import Report, run
from swr.batch.tuning.tuning import Tuning, tune

__all__ = ["Report", "Tuning", "run", "tune"]

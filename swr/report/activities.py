"""Sorts buckets into a few activities, such as front end and waiting, which the report colours alike."""

from enum import Enum
from functools import cache


class Activity(Enum):
    CALLER = "The program"
    API = "API calls"
    PREPARING = "Compile and upload"
    FRONT = "Front end"
    OPENING = "Opening a sweep"
    BACK = "Back end"
    WAITING = "Waiting"


WORK = (Activity.FRONT, Activity.OPENING, Activity.BACK)
API_THREADS_OWN = (Activity.CALLER, Activity.API, Activity.PREPARING)

IDLE = "WorkerWaitForThreadEvent"
ON_A_TILE = ("WorkerWorkOnFifoBE", "WorkerWorkOnStrip")  # their spans have its column and row

_BY_PREFIX = {  # the first prefix that matches a bucket's name wins
    "APICaller": Activity.CALLER,
    "APICluster": Activity.PREPARING,
    "APICompile": Activity.PREPARING,
    "APIUpload": Activity.PREPARING,
    "APIGetDrawContext": Activity.WAITING,
    "APIWait": Activity.WAITING,
    "FEWait": Activity.WAITING,
    "WorkerWait": Activity.WAITING,
    "WorkerOpenSweep": Activity.OPENING,
    "API": Activity.API,
    "FE": Activity.FRONT,
}


@cache
def activity_of(bucket: str) -> Activity:
    """Classify a bucket's own time. Unknown names are back end: OpenSWR names some stores by their format."""
    return next((each for prefix, each in _BY_PREFIX.items() if bucket.startswith(prefix)), Activity.BACK)


def is_part_of_wait(bucket: str, parent: str) -> bool:
    """Whether the bucket is idling inside a wait for bins, jobs or a slot, and so counts as that wait."""
    return bucket == IDLE and activity_of(parent) is Activity.WAITING

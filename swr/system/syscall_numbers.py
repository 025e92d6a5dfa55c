"""The numbers of Linux's system calls, for each kind of CPU that has worker processes."""

MADV_COLLAPSE = 25  # gathers small pages into a huge one, from Linux 6.1 on
SYSCALLS = {
    "x86_64": {
        "clock_gettime": 228,
        "futex": 202,
        "madvise": 28,
        "mbind": 237,
        "memfd_create": 319,
        "sched_yield": 24,
    },
    "aarch64": {
        "clock_gettime": 113,
        "futex": 98,
        "madvise": 233,
        "mbind": 235,
        "memfd_create": 279,
        "sched_yield": 124,
    },
}

"""One more night of the nightly farm, on disk and on S3 behind a proxy that delays each request.

python -m tests.benchmarks.night [DAYS...]
"""

import os
import subprocess
import sys
import tempfile
import time

import numpy as np

from fleetlife.locations import filesystem, write_bytes
from tests import servers
from tests.benchmarks.nightly_farm import day_files, job_text


def write_job(folder, **keys):
    write_bytes(f"{folder}/job.yaml", job_text(**keys).encode())
    return f"{folder}/job.yaml"


def write_day(folders, day, windows=144):
    """A day's files, with so many windows of strain, in folders or buckets. Gives their bytes."""
    files = day_files(day, windows)
    for folder in folders:
        for name, data in files.items():
            write_bytes(f"{folder}/{name}", data)
    return sum(map(len, files.values()))


def seconds(job):
    """The wall time of a run, and the CPU time of all its processes."""
    began, used = time.perf_counter(), os.times()
    subprocess.run(servers.fleetlife("run", job, "--workers", 2), check=True, capture_output=True)
    return time.perf_counter() - began, sum(os.times()[2:4]) - sum(used[2:4])


def main(lengths, nights=3):
    with (
        tempfile.TemporaryDirectory() as scratch,
        servers.seaweed(scratch) as port,
        servers.serving(proxy := servers.Proxy(port)) as own,
    ):
        os.environ |= servers.s3_environment(f"http://127.0.0.1:{own}")
        filesystem("s3://wind")[0].mkdir("wind")
        for days in lengths:
            folders = f"{scratch}/disk-{days}", f"s3://wind/{days}"
            jobs, proxy.delay_s = list(map(write_job, folders)), 0
            for day in range(days):
                write_day(folders, day)
            for job in jobs:
                subprocess.run(servers.fleetlife("run", job), check=True, capture_output=True)
            proxy.delay_s = 0.05
            for day in range(days, days + nights):
                write_day(folders, day)
                proxy.reset()
                (disk, disk_cpu), (s3, s3_cpu) = map(seconds, jobs)
                # The time in which any request was delayed. Renewals of the claim hold nothing up.
                renewal = [
                    line.startswith("PUT") and "/.claims/" in line for line in proxy.requests
                ]
                starts = np.sort(np.array(proxy.times)[~np.array(renewal)])
                waited = np.minimum(np.diff(starts, append=np.inf), proxy.delay_s).sum()
                up, down = sum(proxy.sent) / 1e6, sum(proxy.received) / 1e6
                print(f"After {day} days: {len(starts)} requests and {sum(renewal)} claim writes")
                print(f"  {up:.1f} MB up, {down:.1f} MB down, {waited:.1f} s of added delay")
                print(f"  Disk {disk:.1f} s, and {disk_cpu:.1f} s of CPU")
                print(f"  S3 {s3:.1f} s, and {s3_cpu:.1f} s of CPU", flush=True)


if __name__ == "__main__":
    main(list(map(int, sys.argv[1:])) or [6, 60])

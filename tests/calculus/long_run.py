"""Examines seeded random problems in worker processes, and tallies the outcomes.

    python tests/calculus/long_run.py 0:5000 --workers 2
    python tests/calculus/long_run.py 3757

A problem that crashes or hangs is counted and printed, and the run goes on.
"""

import argparse
import faulthandler
import multiprocessing
import os
import signal
import sys
import time
import traceback
import warnings
from collections import Counter, deque
from itertools import groupby
from multiprocessing.connection import wait

from grammar import SETS, problem, theme

SECONDS = 60


def _work(pipe, judge, seconds):
    # A signal with no handler ends the process even inside compiled code. The first timer counts
    # processor time, so that a busy machine is no hang, and the second catches an idle wait.
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    warnings.simplefilter("error", RuntimeWarning)
    for alarm in (signal.SIGPROF, signal.SIGALRM):
        faulthandler.register(alarm, all_threads=False, chain=True)
    while True:
        for seed in pipe.recv():
            signal.setitimer(signal.ITIMER_PROF, seconds)
            signal.setitimer(signal.ITIMER_REAL, 10 * seconds)
            try:
                outcome = judge(seed)
            except Exception:
                outcome = "crashed", [traceback.format_exc(limit=-2)]
            signal.setitimer(signal.ITIMER_REAL, 0)
            pipe.send(outcome)


class _Worker:
    def __init__(self, judge, seconds):
        context = multiprocessing.get_context("spawn")
        self.pipe, theirs = context.Pipe()
        self.process = context.Process(target=_work, args=(theirs, judge, seconds), daemon=True)
        self.process.start()
        theirs.close()
        self.seeds = deque()

    def take(self, seeds):
        self.seeds.extend(seeds)
        self.pipe.send(seeds)

    def stop(self):
        self.process.kill()
        self.process.join()
        self.pipe.close()

    def cause_of_death(self):
        self.process.join()
        if -self.process.exitcode in (signal.SIGPROF, signal.SIGALRM):
            return "hung", ["it ran out of time"]
        return "crashed", [f"the worker ended with code {self.process.exitcode}"]


def outcomes(judge, seeds, workers=1, seconds=SECONDS):
    """Each seed with its kind of outcome and its faults, in the order of the seeds."""
    # One worker takes all the values of a formula, since it keeps the formula's algebra.
    waiting = deque(list(group) for _, group in groupby(seeds, lambda seed: seed // SETS))
    crew, finished = [], {}
    try:
        for seed in seeds:
            while seed not in finished:
                while waiting and len(crew) < workers:
                    crew.append(_Worker(judge, seconds))
                    crew[-1].take(waiting.popleft())
                ready = wait([worker.pipe for worker in crew if worker.seeds])
                for worker in [worker for worker in crew if worker.pipe in ready]:
                    current = worker.seeds.popleft()
                    try:
                        finished[current] = worker.pipe.recv()
                    except (EOFError, ConnectionError):
                        finished[current] = worker.cause_of_death()
                        if worker.seeds:
                            waiting.appendleft(list(worker.seeds))
                        worker.stop()
                        crew.remove(worker)
                    else:
                        if waiting and not worker.seeds:
                            worker.take(waiting.popleft())
            yield seed, *finished.pop(seed)
    finally:
        for worker in crew:
            worker.stop()


def report(seed, kind, faults):
    drawn, values = problem(seed)
    heading = f"seed {seed} ({theme(seed // SETS)}): {kind}"
    return "\n    ".join([heading, *faults, str(drawn.problem_file(values))])


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("seeds", help="FIRST:STOP, or one seed")
    parser.add_argument("--workers", type=int, default=os.cpu_count())
    parser.add_argument("--seconds", type=float, default=SECONDS, help="after which it is a hang")
    asked = parser.parse_args()
    first, _, stop = asked.seeds.partition(":")
    seeds = range(int(first), int(stop or int(first) + 1))
    if not seeds or asked.workers < 1:
        parser.error("give at least one seed and one worker")
    for name in ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS"):
        os.environ.setdefault(name, "1")
    # Imported late, so that a worker with another judge starts quickly.
    from agreement import FAULTS, RIGHT, examine_seed

    tally, start = Counter(), time.monotonic()
    try:
        for seed, kind, faults in outcomes(examine_seed, seeds, asked.workers, asked.seconds):
            tally[kind] += 1
            if faults or len(seeds) == 1:
                print(report(seed, kind, faults), flush=True)
            if tally.total() % 250 == 0:
                print(f"{tally.total()} of {len(seeds)} are done", file=sys.stderr)
    finally:
        print(f"\n{tally.total()} problems in {time.monotonic() - start:.0f} seconds")
        for kind in (*RIGHT, *FAULTS):
            print(f"{tally[kind]:7}  {kind}")
    return int(any(tally[kind] for kind in FAULTS))


if __name__ == "__main__":
    sys.exit(main())

"""Prints the seconds of a statement's first run, then the median that measure.R would take."""

import statistics
import sys
import time
import timeit

setup, code, clock = sys.argv[1:]
variables = {}
exec(setup, variables)
timer = timeit.Timer(code, timer=getattr(time, clock), globals=variables)

print(timer.timeit(1))
calls = 1
while (once := timer.timeit(calls)) < 0.02:
    calls *= 4
samples = [once] + timer.repeat(min(14, max(2, int(1 / once))), calls)
print(statistics.median(samples) / calls)

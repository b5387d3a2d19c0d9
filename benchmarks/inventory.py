"""Large inventories against real time, against the plain broadcast, and in memory."""

import resource
import statistics
import subprocess
import sys

from scenarios import parse, run


def inventory(count, seed=1, strategy="backlog", **options):
    text = f'[[tags]]\ncount = {count}\n[[steps]]\ndo = "inventory"\nstrategy = "{strategy}"'
    result = run(parse(text), seed=seed, **options)
    step = result.steps[0]
    assert len(step.reads) == len(set(step.epcs)) == count, "each tag must be read exactly once"
    return result


def speed():
    print("tags      population   × air time   wall µs a tag")
    costs = {}
    for count, broadcast, repeats in ((1000, True, 1), (1000, False, 5), (10_000, False, 3)):
        results = [inventory(count, seed, broadcast=broadcast) for seed in range(repeats)]
        ratio = statistics.median(each.air_time_us / 1e6 / each.wall_s for each in results)
        costs[count] = statistics.median(each.wall_s for each in results) / count * 1e6
        kind = "broadcast" if broadcast else "fast"
        print(f"{count:<9,} {kind:<10} {ratio:12.1f} {costs[count]:15.0f}")
    print(f"cost a tag at 10,000 over that at 1,000: {costs[10_000] / costs[1000]:.2f}")


def strategies():
    print("tags      backlog, ms   Q algorithm, ms   ratio   (air time, mean over seeds)")
    for count, seeds in ((100, 20), (1000, 5), (10_000, 2)):
        ours, theirs = (
            statistics.mean(inventory(count, s, strategy).air_time_us for s in range(seeds)) / 1000
            for strategy in ("backlog", "q-algorithm")
        )
        print(f"{count:<9,} {ours:11.1f} {theirs:17.1f} {ours / theirs:7.3f}")


def largest():
    result = inventory(100_000)
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024
    print(f"100,000 tags: {result.air_time_us / 1e6 / result.wall_s:.1f}× air time, {peak:.0f} MB")


if __name__ == "__main__":
    if sys.argv[1:] == ["largest"]:
        largest()
    else:
        inventory(10)  # imports and caches are not part of the cost a tag
        speed()
        strategies()
        subprocess.run([sys.executable, __file__, "largest"], check=True)

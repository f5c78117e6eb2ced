"""A method of one's own: simulated annealing on Kerre's margin."""

import math

import fuzzyqp


def anneal(problem, run, steps=1000, heat=0.02):
    sign = 1 if problem.sense == "min" else -1
    x = best = run.start
    value = best_value = run.evaluate(x)
    run.record(x)
    for step in range(steps):
        if run.should_stop():
            break
        # The region is convex, so any step toward a feasible point is feasible.
        y = x + run.rng.random() ** 2 * (run.random_point() - x)
        new = run.evaluate(y)
        temperature = heat * abs(value.yager) * (1 - step / steps)
        if sign * fuzzyqp.margin(new, value) > temperature * math.log(1 - run.rng.random()):
            x, value = y, new
        if sign * fuzzyqp.margin(value, best_value) > 0:
            best, best_value = x, value
            run.record(best)
    return best

"""A variable neighbourhood search with a shake of its own, made from the compiled parts on `run`."""


def toward_a_random_point(problem, run, rounds=100, t_max=10):
    best, t = run.descend(run.start), 1
    run.record(best)
    while run.iterations < rounds and not run.should_stop():
        run.iterations += 1
        direction = run.random_point() - best
        shaken = best + t / t_max * run.step(best, direction) * direction
        found = run.descend(shaken)
        if run.beats(found, best):
            best, t = found, 1
            run.record(best)
        else:
            t = t % t_max + 1
    return best

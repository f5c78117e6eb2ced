import fuzzyqp


def corner(problem):
    return (problem.c[:, 1] < 0).astype(float)


def slope(rng):
    return fuzzyqp.Problem(c=rng.random(3) - 0.5, ub=1)

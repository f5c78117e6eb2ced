import fuzzyqp
from own_order import index_of


def sample(problem, run, draws=2, max_evaluations=99):
    """It has a parameter whose name a later release took."""
    points = [run.start] + [run.random_point() for _ in range(min(draws, max_evaluations))]
    run.details["draws"] = draws
    return min(points, key=lambda x: index_of(problem, run, x))


def ridge(rng, width=1, density=0.5):
    return fuzzyqp.Problem(c=[(-3, -2, 0), rng.random() - density], Q=[[2, 1], [1, -2]], ub=width)

def index_of(problem, run, x):
    return run.evaluate(x).yager * (1 if problem.sense == "min" else -1)

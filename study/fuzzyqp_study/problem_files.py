"""`fuzzyqp convert` and `fuzzyqp generate`."""

import logging
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from fuzzyqp import formats
from fuzzyqp.errors import InputError, located
from fuzzyqp.formats.saving import file_name
from fuzzyqp.generators.draws import seeded
from fuzzyqp.generators.fuzziness import fuzzify
from fuzzyqp.generators.registry import find_generator
from fuzzyqp.limits import checked_seed
from fuzzyqp.methods.registry import find_method
from fuzzyqp.parameters import suffix
from fuzzyqp.reductions.ranking import ranked


def convert(source: Path, target: Path, ranking: dict[str, Any], fuzziness: dict[str, Any], seed: int) -> None:
    """`ranking` holds any of `nasseri`'s parameters. Without them only a format that needs it is ranked."""
    problem = formats.read(source)
    if target.resolve() == source.resolve():
        raise InputError(f"{target} is the file being read; name another")
    with located(source):
        problem = fuzzify(problem, seed=seed, **fuzziness)
    settings = find_method("nasseri").parameters.fill(ranking, lenient=True)
    if not problem.objective.is_crisp and (ranking or target.suffix.lower() in formats.CRISP_ONLY):
        problem = ranked(problem, **settings)
        logging.getLogger("fuzzyqp").info("each fuzzy coefficient is replaced by its rank by %s", settings["ranking"])
    formats.write(problem, target)


def generate_files(folder: Path, kind: str, name: str, params: dict[str, Any], count: int, seed: int) -> Iterator[Path]:
    """Write instances with the seeds `seed`, `seed` + 1 and so on, as `fuzzyqp.generate` makes them."""
    generator = find_generator(name)
    params = generator.parameters.fill(params, lenient=True)
    for own_seed in range(checked_seed(seed), seed + count):
        problem = generator.make(seeded(own_seed), params)
        problem = problem.replace(
            name=file_name(f"{generator.name}{suffix(generator.parameters.identifying(params))}-seed{own_seed}")
        )
        formats.write(problem, path := folder / f"{problem.name}.{kind.lstrip('.')}")
        yield path

"""`fuzzyqp init`: files to start from."""

from pathlib import Path

from fuzzyqp import formats
from fuzzyqp.errors import InputError


def write_starters(path: Path) -> list[Path]:
    """Write a study or a problem, as the extension says; into a folder, a study and a workbook.

    Nothing is ever overwritten.
    """
    paths = [path / "study.toml", path / "problem.xlsx"] if path.is_dir() or not path.suffix else [path]
    if paths[0].exists():
        raise InputError(f"{paths[0]} exists already; name another file, such as second.toml or problem.xlsx")
    paths = [path for path in paths if not path.exists()]
    for target in paths:
        kind = target.suffix.lower().replace(".txt", ".fqp")
        if kind in (".toml", ".fqp"):
            target.parent.mkdir(parents=True, exist_ok=True)
            target.write_bytes(Path(__file__).with_name(f"starter{kind}").read_bytes())
        else:
            formats.write(formats.read(Path(__file__).with_name("starter.fqp")).replace(name=target.stem), target)
    return paths

"""The two-material feed that many tests vary, and the command run on it."""

import tomli_w

from biblend.cli.main import main


def feed(protein=None, contents=(10, 50), demand=1, **top):
    """A costs 1 and B costs 3."""
    return {
        "materials": {"A": {"cost": 1}, "B": {"cost": 3}},
        "properties": {"protein": {"terms": dict(zip("AB", contents, strict=True))}},
        "products": {"feed": {"demand": demand, "requirements": {"protein": protein or {"min": 20}}}},
    } | top


def saved(spec, folder):
    path = folder / "problem.toml"
    path.write_text(tomli_w.dumps(spec), encoding="utf-8")
    return path


def run(capsys, *words):
    """The exit code, stdout and stderr."""
    code = main([str(word) for word in words])
    return code, *capsys.readouterr()

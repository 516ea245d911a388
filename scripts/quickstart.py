"""Installs biblend in .venv and solves a real example. Arguments go to `biblend solve`."""

import sys

from environment import install, run_module


def main(arguments):
    code = run_module(install(), "biblend", "solve", "configs/gasoline.toml", *arguments)
    if code == 0:
        activate = r".venv\Scripts\activate" if sys.platform == "win32" else ". .venv/bin/activate"
        print(f"\nNext:\n  {activate}\n  biblend --help", file=sys.stderr)
    return code


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))

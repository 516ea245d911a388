# Sourced by the set-up scripts: goes to the checkout's root and defines `install EXTRAS`.
cd "$(dirname "$0")/.."

# Makes .venv if need be and installs biblend in it, once for each content of pyproject.toml and place of the checkout.
install() {
    stamp=".venv/installed-${1:-base}"
    wanted="$PWD $(cksum <pyproject.toml)"
    if [ "$(cat "$stamp" 2>/dev/null)" != "$wanted" ]; then
        python="${PYTHON:-python3}"
        if ! "$python" -c 'import sys; sys.exit(sys.version_info < (3, 11))'; then
            echo "biblend needs Python 3.11 or later; name one with PYTHON=..." >&2
            exit 1
        fi
        echo "Installing biblend in .venv" >&2
        "$python" -m venv .venv
        .venv/bin/python -m pip install --quiet --disable-pip-version-check --editable ".${1:+[$1]}" >&2
        echo "$wanted" >"$stamp"
    fi
    PATH="$PWD/.venv/bin:$PATH"
}

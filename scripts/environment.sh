# Sourced by the other scripts: `use_environment EXTRAS` makes .venv on first use and activates it.
# It installs again only when pyproject.toml has changed, or other extras are asked for.

root=$(cd "$(dirname "${BASH_SOURCE[0]}")/.." && pwd)

use_environment() {
    local extras=${1:-} venv=$root/.venv
    local stamp=$venv/installed-${extras:-core}
    if [ ! -x "$venv/bin/pip" ]; then
        "${PYTHON:-python3}" -c 'import sys; sys.exit(sys.version_info < (3, 11))' || {
            echo "Python 3.11 or later is needed. Set PYTHON to choose one." >&2
            exit 1
        }
        echo "Making a virtual environment in .venv" >&2
        "${PYTHON:-python3}" -m venv "$venv"
    fi
    if ! cmp -s "$root/pyproject.toml" "$stamp"; then
        echo "Installing hiprec-rational${extras:+ with: $extras}" >&2
        "$venv/bin/python" -m pip install --quiet --disable-pip-version-check \
            --editable "$root${extras:+[$extras]}" >&2
        cp "$root/pyproject.toml" "$stamp"
    fi
    export PATH=$venv/bin:$PATH
}

# shellcheck shell=bash
# Sourced by the scripts: a virtual environment in the checkout, made on first use.

ROOT=$(cd "$(dirname "${BASH_SOURCE[0]}")/../.." && pwd)
VENV=$ROOT/.venv

fail() {
    echo "${0##*/}: $*" >&2
    exit 2
}

find_python() {
    local python
    for python in ${PYTHON:-python3 python3.14 python3.13 python3.12 python3.11 python}; do
        if "$python" -c 'import sys; sys.exit(sys.version_info < (3, 11))' 2>/dev/null; then
            echo "$python"
            return
        fi
    done
    fail "Python 3.11 or later is needed. If it is not on PATH, name it in PYTHON."
}

# use_venv [EXTRA]: install the checkout at the pinned versions, and put it first on PATH.
use_venv() {
    local extra=${1:-} python fingerprint
    # A virtual environment holds absolute paths, so a checkout that has moved needs a new one.
    if [[ ! -x $VENV/bin/python || $(cat "$VENV/.checkout" 2>/dev/null) != "$ROOT" ]]; then
        python=$(find_python) || exit
        "$python" -m venv --clear "$VENV" ||
            fail "could not make $VENV. On Debian or Ubuntu, install python3-venv."
        echo "$ROOT" >"$VENV/.checkout"
    fi
    fingerprint=$(cat "$ROOT/pyproject.toml" "$ROOT/constraints.txt" | cksum)
    if [[ $(cat "$VENV/.installed-$extra" 2>/dev/null) != "$fingerprint" ]]; then
        echo "Installing csyncd and what it needs into $VENV" >&2
        "$VENV/bin/python" -m pip install --quiet --disable-pip-version-check \
            --constraint "$ROOT/constraints.txt" --editable "$ROOT${extra:+[$extra]}" >&2
        echo "$fingerprint" >"$VENV/.installed-$extra"
    fi
    export PATH=$VENV/bin:$PATH
}

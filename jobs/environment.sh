# Sourced by the other scripts. `prepare_environment EXTRA...` makes .venv, or brings it up to date.
ROOT=$(cd -P "$(dirname "${BASH_SOURCE[0]}")/.." && pwd)
VENV=$ROOT/.venv

prepare_environment() {
    local extra stamp wanted=()
    stamp="$ROOT $(cksum <"$ROOT/pyproject.toml")"
    for extra in "$@"; do
        [ "$(cat "$VENV/installed-$extra" 2>/dev/null)" = "$stamp" ] || wanted+=("$extra")
    done
    [ ${#wanted[@]} -eq 0 ] && return
    echo "Installing parnlcme in $VENV" >&2
    if ! "$VENV/bin/python" -m pip --version >/dev/null 2>&1; then
        "${PYTHON:-python3}" -c 'import sys; sys.exit(sys.version_info < (3, 11) and "Python 3.11 or later is needed: set PYTHON")'
        "${PYTHON:-python3}" -m venv "$VENV"
    fi
    "$VENV/bin/python" -m pip install --quiet --disable-pip-version-check --editable "$ROOT[$(IFS=,; echo "${wanted[*]}")]" >&2
    for extra in "${wanted[@]}"; do
        echo "$stamp" >"$VENV/installed-$extra"
    done
}

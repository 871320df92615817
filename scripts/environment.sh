# Sourced by the other scripts.

root=$(CDPATH='' cd -- "$(dirname -- "$0")/.." && pwd)
unset PYTHONDONTWRITEBYTECODE # dependencies are compiled when they are first imported

find_python() {
    for candidate in "${PYTHON:-python3}" python3.14 python3.13 python3.12 python3.11 python; do
        if "$candidate" -c 'import sys; sys.exit(sys.version_info < (3, 11))' 2>/dev/null; then
            echo "$candidate"
            return
        fi
    done
    echo "error: netrel needs Python 3.11 or later; put it on PATH, or set PYTHON" >&2
    return 1
}

pip_install() {
    "$bin/python" -m pip install --quiet --disable-pip-version-check "$@" >&2 </dev/null
}

# use_environment NAME EXTRAS: install netrel with those extras in .venv-NAME, unless nothing that
# is built has changed since, and set $bin to the folder of its programs.
use_environment() {
    venv="$root/.venv-$1"
    bin="$venv/bin"
    wanted=$(cd "$root" && { echo "$root $2"; cat pyproject.toml setup.py netrel/_ext/*/*.px? netrel/_ext/*/*.pyx; } | cksum)
    set -- "$2" "$root"/netrel/_ext/graph/graph.*.so
    if [ -f "$2" ] && [ "$(cat "$venv/built" 2>/dev/null)" = "$wanted" ]; then
        return
    fi
    echo "Building netrel in $venv. This takes a few minutes, once." >&2
    python=$(find_python)
    "$python" -m venv "$venv"
    # The dependencies arrive while the kernels compile.
    "$bin/python" "$root/scripts/requirements.py" "$1" >"$venv/requirements.txt"
    pip_install --no-compile -r "$venv/requirements.txt" &
    fetching=$!
    (cd "$root" && pip_install --no-deps -e .) || { wait "$fetching"; return 1; }
    wait "$fetching"
    "$bin/python" -m compileall -q "$root/netrel" >&2
    echo "$wanted" >"$venv/built"
}

# test_build MODE [pytest arguments]: test a copy of the tree that is built with NETREL_BUILD=MODE.
# $test_environment holds variables for the tests alone.
test_build() {
    mode=$1
    shift
    use_environment test test,lint
    pip_install Cython "setuptools>=69"
    copy=$(mktemp -d)
    trap 'rm -rf "$copy"' EXIT
    (cd "$root" && git ls-files -z --cached --others --exclude-standard | xargs -0 tar cf -) | tar xf - -C "$copy"
    cd "$copy"
    NETREL_BUILD=$mode "$bin/python" setup.py --quiet build_ext --inplace
    env PYTHONPATH="$copy" ${test_environment:-} "$bin/python" -m pytest -n auto --dist loadfile "$@"
}

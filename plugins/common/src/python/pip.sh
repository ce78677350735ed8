export PIP_REQUIRE_VIRTUALENV=0 PIP_DISABLE_PIP_VERSION_CHECK=1 PIP_CACHE_DIR="$SINEW_CACHE/pip"

# Sets $pip to a Python whose pip can install for another: the one given, or else one in a new environment.
find_pip() {
    pip=$1
    if ! "$pip" -c 'import pip; assert tuple(map(int, pip.__version__.split(".")[:2])) >= (22, 3)' 2>/dev/null; then
        "$1" -m venv "$SINEW_SCRATCH/pip"
        pip=$SINEW_SCRATCH/pip/bin/python3
        "$pip" -m pip --python "$pip" --version >/dev/null 2>&1 || "$pip" -m pip install --upgrade pip
    fi
}

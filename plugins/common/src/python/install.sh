environment=$1
shift
base=$SINEW_PREFIX/.sinew/deps/bin/python3
# pip would take what it finds there for installed, and the program would then lack it.
unset PYTHONPATH

# The interpreter is reached through the package's bindings, and `-m venv` would record where it is today.
mkdir -p "$environment/bin" "$environment/lib"
ln -s lib "$environment/lib64"
ln -s "$base" "$environment/bin/python3"
ln -s python3 "$environment/bin/python"
echo 'include-system-site-packages = false' >"$environment/pyvenv.cfg"
# A script that only starts another Python would leave the environment behind.
if [ "$(head -c 2 "$base")" = '#!' ]; then
    ln -sf "$("$base" -c 'import sys; print(sys.executable)')" "$environment/bin/python3"
fi

# What an earlier build left in the checkout would be packaged too.
rm -rf build/lib build/lib.*

# uv is far quicker, but does not read pip's settings, and so might ask another index.
pip_has_own_index() {
    [ -n "${PIP_INDEX_URL-}${PIP_EXTRA_INDEX_URL-}${PIP_NO_INDEX-}${PIP_CONSTRAINT-}" ] ||
        grep -qsE '^ *((extra|no).)?(index|find.links|constraint)' "${PIP_CONFIG_FILE:-/dev/null}" \
            /etc/pip.conf /etc/xdg/pip/pip.conf ~/.config/pip/pip.conf ~/.pip/pip.conf
}
if [ -n "${MAY_USE_UV-}" ] && command -v uv >/dev/null && ! pip_has_own_index; then
    [ -z "${PIP_FIND_LINKS-}" ] || export UV_FIND_LINKS="${UV_FIND_LINKS:-$(echo "$PIP_FIND_LINKS" | tr ' ' ,)}"
    # If it fails, pip gets its turn, and its words are the ones that sinew can explain.
    ! uv pip install --python "$environment/bin/python3" --cache-dir "$SINEW_CACHE/uv" --link-mode copy "$@" || exit 0
fi

find_pip "$base"
# Only an argument overrules a place that pip.conf names, and the variables would reach the pip that pip starts.
unset PIP_USER PIP_PREFIX PIP_TARGET PIP_ROOT
exec "$pip" -m pip --python "$environment/bin/python3" install --no-user --prefix "$environment" --target '' --root / \
    --no-compile --no-warn-script-location "$@"

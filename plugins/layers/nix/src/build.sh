attribute=$1 jobs=$2
shift 2
# Only a flake that is read through git knows its revision.
if git ls-files --error-unmatch flake.nix >/dev/null 2>&1; then
    inside=$(git rev-parse --show-prefix)
    flake="git+file://$(git rev-parse --show-toplevel)?dir=${inside%/}"
    [ "$(git rev-parse --is-shallow-repository)" = false ] || flake="$flake&shallow=1"
else
    flake=path:$PWD
fi
flake=$flake${attribute:+#$attribute}
# Nix registers this link as a GC root, so the result lasts as long as the prefix does.
root=$SINEW_PREFIX/libexec/nix/result
mkdir -p "${root%/*}"

if [ -S /nix/var/nix/daemon-socket/socket ]; then
    set -- --store daemon "$@"
else
    # Nix's own sandbox cannot be set up inside sinew's, which confines these builds in its place.
    set -- --option sandbox false --option build-users-group '' "$@"
    if [ -w /nix/var/nix/db ]; then
        set -- --store local "$@"
    else
        # Binary caches hold paths under /nix/store, and so are of no use to a store elsewhere.
        set -- --store "local?store=$SINEW_STATE/store&state=$SINEW_STATE/state&log=$SINEW_STATE/log" --option substitute false "$@"
    fi
fi
nix --extra-experimental-features 'nix-command flakes' build --print-build-logs --cores "$jobs" --out-link "$root" "$@" "$flake"

# Each output but `out` is linked under its own name, which also ends that of its path.
set -- "$root"*
output=${1#"$root"}
name=$(readlink -f "$1")
name=${name##*/}
name=${name%"$output"}
name=${name#*-}
version=$(printf '%s\n' "$name" | sed -n 's/^[^-]*\(-[^0-9][^-]*\)*-\([0-9].*\)/\2/p')
printf 'name=%s\nversion=%s\n' "${name%"-$version"}" "$version" >>"$SINEW_REPORT"

for link; do
    result=$(readlink -f "$link")
    for folder in bin sbin lib include share etc; do
        [ ! -d "$result/$folder" ] || cp -RsLf --no-preserve=mode "$result/$folder" "$SINEW_PREFIX/"
    done
done

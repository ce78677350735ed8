manifest=$PWD/Cargo.toml

# Gives cargo a home that has the named files of the user's own, and this project's downloads.
use_own_home() {
    settings=${CARGO_HOME:-$HOME/.cargo}
    export CARGO_HOME="$SINEW_CACHE/home" CARGO_TARGET_DIR="$SINEW_SCRATCH/target"
    mkdir -p "$CARGO_HOME"
    for file; do
        rm -f "$CARGO_HOME/$file"
        [ ! -r "$settings/$file" ] || ln -s "$(readlink -f "$settings/$file")" "$CARGO_HOME/$file"
    done
    # A workspace in some folder above the store is not this project's.
    cargo locate-project --workspace --manifest-path "$manifest" >/dev/null 2>&1 ||
        grep -q '^\[workspace' "$manifest" || printf '\n[workspace]\n' >>"$manifest"
}

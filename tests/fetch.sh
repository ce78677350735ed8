# Fetches projects' sources through the machine's own apt, pip, npm and cargo, with $work for scratch space.
# shellcheck shell=sh disable=SC2154

# Each fetch_* takes a name and a version, and leaves an archive or a folder in the current folder.

private_apt() {
    apt-get -q -o Dir::Etc::sourcelist=/dev/null -o Dir::Etc::sourceparts="$work/apt/sources" \
        -o Dir::State::lists="$work/apt/lists" -o Dir::Cache="$work/apt" "$@"
}

list_debian_sources() {
    mkdir -p "$work/apt/sources" "$work/apt/lists/partial"
    for file in /etc/apt/sources.list /etc/apt/sources.list.d/*.list /etc/apt/sources.list.d/*.sources; do
        [ ! -r "$file" ] ||
            sed -e '/^deb-src/d' -e 's/^deb[[:space:]]/deb-src /' -e 's/^Types:.*/Types: deb-src/' "$file" \
                >"$work/apt/sources/${file##*/}"
    done
    # Many third-party repositories have no sources, and that must not stop the others from serving.
    private_apt update || true
}

# The version is whichever the distro has.
fetch_apt() {
    [ -d "$work/apt" ] || list_debian_sources
    private_apt source --only-source "$1" && find . -maxdepth 1 ! -type d -exec rm {} +
}

fetch_pip() { python3 -m pip download --no-cache-dir --no-deps --no-binary "$1" "$1==$2"; }

fetch_npm() { npm pack --cache "$work/npm" "$1@$2"; }

fetch_cargo() {
    mkdir -p "$work/cargo" "$work/wants-$1/src"
    for file in config config.toml; do
        [ ! -r "${CARGO_HOME:-$HOME/.cargo}/$file" ] || ln -sf "${CARGO_HOME:-$HOME/.cargo}/$file" "$work/cargo/"
    done
    : >"$work/wants-$1/src/lib.rs"
    printf '[package]\nname = "wants"\nversion = "0.0.0"\n[workspace]\n[dependencies]\n%s = "=%s"\n' "$1" "$2" \
        >"$work/wants-$1/Cargo.toml"
    CARGO_HOME=$work/cargo cargo fetch --manifest-path "$work/wants-$1/Cargo.toml" &&
        cp "$work"/cargo/registry/cache/*/"$1-$2.crate" .
}

# Leaves one folder in $1/, under the name that the project gave it.
fetch() (
    mkdir "$1" && cd "$1" && "fetch_$2" "$3" "$4" || exit
    for archive in *; do
        [ -d "$archive" ] || { tar -xf "$archive" && rm "$archive"; } || exit
    done
)

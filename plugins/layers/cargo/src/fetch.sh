# A project can name programs for cargo and rustup to run. While there is a network, they see only the settings that
# say where crates come from.
cd "$1"
aside=$SINEW_SCRATCH/aside
own_files='.cargo rust-toolchain rust-toolchain.toml'
mkdir "$aside"
for name in $own_files; do
    if [ -e "$name" ] || [ -L "$name" ]; then mv "$name" "$aside/"; fi
done
mkdir .cargo
cp "$SINEW_SCRATCH/fetch/config.toml" .cargo/
cp "$SINEW_SCRATCH"/fetch/rust-toolchain* . 2>/dev/null || true

# An earlier build of this project could write to the cache, and cargo runs what it finds in some parts of that.
[ ! -L "$SINEW_CACHE/home" ] || rm "$SINEW_CACHE/home"
[ ! -d "$SINEW_CACHE/home" ] || find "$SINEW_CACHE/home" -mindepth 1 -maxdepth 1 ! -name registry -exec rm -rf {} +

use_own_home config config.toml credentials.toml
# This keeps all that Cargo.lock pins, and brings one that lags behind Cargo.toml up to date.
cargo fetch --manifest-path "$manifest"
rm -f "$CARGO_HOME/credentials.toml"

for name in $own_files; do
    rm -rf "$name"
    if [ -e "$aside/$name" ] || [ -L "$aside/$name" ]; then mv "$aside/$name" .; fi
done

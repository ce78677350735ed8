# Sets $version to the release of crate $1 that cargo chooses within the bounds $2. cargo lists no releases, so this
# asks it to resolve a project that depends on the crate.
name=$1
mkdir "$SINEW_SCRATCH/asker"
cd "$SINEW_SCRATCH/asker"
manifest=$PWD/Cargo.toml
cat >"$manifest" <<END
[package]
name = "sinew-asker"
version = "0.0.0"
[lib]
path = "Cargo.toml"
[dependencies]
"$name" = { version = "$2", default-features = false }
[workspace]
END
use_own_home config config.toml credentials.toml
trap 'rm -f "$CARGO_HOME/credentials.toml"' EXIT
cargo generate-lockfile
version=$(grep -A 1 -xF "name = \"$name\"" Cargo.lock | sed -n 's/^version = "\(.*\)"/\1/p' | tail -n 1)

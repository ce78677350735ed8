package=$1
shift
cp package.json "$SINEW_SCRATCH/package.json"

# These serve development, and would need its tools.
node -e '
const fs = require("fs");
const manifest = JSON.parse(fs.readFileSync("package.json", "utf8").replace(/^\uFEFF/, ""));
for (const script of ["prepare", "preprepare", "postprepare", "prepack", "postpack", "prepublish"]) delete (manifest.scripts || {})[script];
delete manifest.devDependencies;
fs.writeFileSync("package.json", JSON.stringify({ name: "package", version: "0.0.0", ...manifest }));
'
mkdir -p "$package" "$SINEW_SCRATCH/packed"
npm pack --silent --pack-destination "$SINEW_SCRATCH/packed"
tar -xzf "$SINEW_SCRATCH"/packed/*.tgz -C "$package" --strip-components=1
cp "$SINEW_SCRATCH/package.json" "$package/package.json"

# Without --install-links, a dependency in the checkout would only be linked to.
rm -rf node_modules "$package/node_modules"
npm install --omit=dev --install-links --no-audit --no-fund "$@"
[ ! -d node_modules ] || cp -RL node_modules "$package/node_modules"
if [ -d "$package/node_modules/.bin" ]; then
    rm -rf "$package/node_modules/.bin"
    cp -RP node_modules/.bin "$package/node_modules/.bin"
fi
[ ! -f binding.gyp ] || cp -R build "$package/"

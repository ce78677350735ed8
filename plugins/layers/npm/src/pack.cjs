// Packs each folder of SINEW_PACKAGES into the folder given, so that it installs with no part of the checkout left.
"use strict";
const { execFileSync } = require("child_process");
const fs = require("fs");
const path = require("path");

// These serve development, and would need its tools.
const DEVELOPMENT_SCRIPTS = ["prepare", "preprepare", "postprepare", "prepack", "postpack", "prepublish"];
const KINDS = ["dependencies", "optionalDependencies"];

const destination = process.argv[2];
const folders = (list) => list.split("\n").filter(Boolean).map((folder) => path.resolve(folder));
const read = (folder) => JSON.parse(fs.readFileSync(path.join(folder, "package.json"), "utf8").replace(/^\uFEFF/, ""));
const write = (folder, manifest) => fs.writeFileSync(path.join(folder, "package.json"), JSON.stringify(manifest, null, 2));
const members = new Map(folders(process.env.SINEW_MEMBERS || "").map((folder) => [read(folder).name, folder]));
const tarballs = new Map();

/** @param {string} cwd @param {string[]} words */
function npm(cwd, words) {
  try {
    execFileSync("npm", words, { cwd, stdio: "inherit" });
  } catch {
    process.exit(1);
  }
}

/** A dependency in the checkout would only be linked to, so it is packed too.
 * @param {string} folder @param {string} name @param {string} wanted @returns {string} */
function lasting(folder, name, wanted) {
  const isPath = /^((file|link):|\.\.?\/)/.test(wanted);
  const local = isPath ? path.resolve(folder, wanted.replace(/^(file|link):/, "")) : members.get(name);
  if (!local || !fs.existsSync(local)) return wanted;
  return "file:" + (fs.statSync(local).isDirectory() ? pack(local, false) : local);
}

/** A global install ignores the lock file and .npmrc, so what they choose goes inside the tarball.
 * @param {string} folder @param {Record<string, any>} manifest */
function bundle(folder, manifest) {
  npm(folder, ["install", "--omit=dev", "--ignore-scripts", "--no-audit", "--no-fund"]);
  const names = KINDS.flatMap((kind) => Object.keys(manifest[kind] || {}));
  delete manifest.bundledDependencies;
  manifest.bundleDependencies = names.filter((name) => fs.existsSync(path.join(folder, "node_modules", name)));
  write(folder, manifest);
}

/** npm links only a list of pages, which is what the registry would have made of the other forms.
 * @param {string} folder @param {Record<string, any>} manifest @returns {string[]} */
function pages(folder, manifest) {
  const within = (manifest.directories || {}).man;
  const exists = (file) => fs.existsSync(path.join(folder, file));
  const found = within && exists(within) ? fs.readdirSync(path.join(folder, within)).map((name) => `${within}/${name}`) : [];
  return [].concat(manifest.man || found).filter((page) => /\.\d(\.gz)?$/.test(page) && exists(page));
}

/** @param {string} folder @param {boolean} isWanted @returns {string} */
function pack(folder, isWanted) {
  if (tarballs.has(folder)) return tarballs.get(folder);
  const own = path.join(destination, String(tarballs.size));
  const tarball = path.join(own, "package.tgz");
  tarballs.set(folder, tarball);

  const manifest = { name: "package", version: "0.0.0", ...read(folder) };
  for (const script of DEVELOPMENT_SCRIPTS) delete (manifest.scripts || {})[script];
  delete manifest.devDependencies;
  delete manifest.workspaces;
  manifest.man = pages(folder, manifest);
  for (const dependencies of KINDS.map((kind) => manifest[kind] || {})) {
    for (const name of Object.keys(dependencies)) dependencies[name] = lasting(folder, name, dependencies[name]);
  }
  write(folder, manifest);
  const has = (name) => fs.existsSync(path.join(folder, name));
  if (isWanted && ["package-lock.json", "npm-shrinkwrap.json", ".npmrc"].some(has)) bundle(folder, manifest);

  fs.mkdirSync(own, { recursive: true });
  npm(own, ["pack", "--loglevel=error", folder]);
  fs.renameSync(path.join(own, fs.readdirSync(own).find((name) => name.endsWith(".tgz"))), tarball);
  return tarball;
}

folders(process.env.SINEW_PACKAGES).forEach((folder, at) => {
  fs.copyFileSync(pack(folder, true), path.join(destination, `${at}.tgz`));
});

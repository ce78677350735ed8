// @ts-check
import { findPrograms } from "sinew:plugin/machine@1.1.0";
import { run } from "sinew:plugin/process@1.1.0";

/** @typedef {{path: string, version: string, interfaces: string[], evidence: string, devel: boolean}} Install */

/** @returns {{installs: Install[], notes: string[]}} */
export function probe() {
  /** @type {Install[]} */
  const installs = [];
  for (const { path } of findPrograms(["frob"])) {
    const version = /^frob v(\S+)/.exec(run(path, ["--version"]).stdout)?.[1];
    if (version) {
      installs.push({ path, version, interfaces: [], evidence: "frob --version", devel: false });
    }
  }
  return { installs, notes: [] };
}

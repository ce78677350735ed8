// @ts-check
import { findPrograms } from "sinew:plugin/machine@1.1.0";
import { canRun, run } from "sinew:plugin/process@1.1.0";

/** @typedef {{path: string, version?: string, interfaces: string[], evidence: string, devel: boolean}} Install */

/** @returns {{installs: Install[], notes: string[]}} */
export function probe() {
  /** @type {Install[]} */
  const installs = [];
  for (const { path } of findPrograms(["frob"])) {
    // Under --root nothing can be run, so the release stays unknown.
    if (!canRun()) {
      installs.push({ path, interfaces: [], evidence: "", devel: false });
      continue;
    }
    const version = /^frob v(\S+)/.exec(run(path, ["--version"]).stdout)?.[1];
    if (version) {
      installs.push({ path, version, interfaces: [], evidence: "frob --version", devel: false });
    }
  }
  return { installs, notes: [] };
}

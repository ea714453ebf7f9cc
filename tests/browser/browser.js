// Writes a report and opens it in headless Chromium. DEXCERT and CHROMIUM name the programs, if the defaults do not.
import { execFileSync, spawnSync } from "node:child_process";
import { mkdtempSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { fileURLToPath, pathToFileURL } from "node:url";
import { chromium } from "playwright-core";

export const ROOT = fileURLToPath(new URL("../..", import.meta.url));

export const scratch = mkdtempSync(join(tmpdir(), "dexcert-"));
process.on("exit", () => rmSync(scratch, { recursive: true }));

/** The arguments that check the sample app, with its sources. */
export const WEATHER = ["tests/fixtures/weather", "--source-root", "tests/fixtures/weather"];

let reports = 0;

/** The URL of the report that `dexcert check` writes with these arguments. */
export function report(args, build = "debug") {
  const file = join(scratch, `${reports++}.html`);
  const dexcert = process.env.DEXCERT ?? join(ROOT, "target", build, "dexcert");
  const ran = spawnSync(dexcert, ["check", ...args, "--format", "html", "-o", file], { cwd: ROOT, encoding: "utf8" });
  if (![0, 1, 3].includes(ran.status)) throw ran.error ?? new Error(ran.stderr);
  return pathToFileURL(file).href;
}

export function launch() {
  const executablePath = process.env.CHROMIUM ?? execFileSync("which", ["chromium"], { encoding: "utf8" }).trim();
  return chromium.launch({ executablePath, args: ["--disable-gpu", "--disable-quic"] });
}

// Times how long Chromium takes to show an app's HTML report, beside the report on a tiny app in the same run.
//
//     node bench/html.js APP [OPTION...]
//
// Needs a release build, and `npm install` in tests/browser. The options go to `dexcert check`.
import { statSync } from "node:fs";
import { resolve } from "node:path";
import { launch, report, WEATHER } from "../tests/browser/browser.js";

const [app, ...options] = process.argv.slice(2);
const RUNS = 5;

/** Milliseconds from the request until the first finding has been painted, and then for opening its method. */
async function time(url) {
  const page = await browser.newPage();
  await page.goto(url);
  const times = await page.evaluate(async () => {
    const painted = () => new Promise((done) => requestAnimationFrame(() => setTimeout(() => done(performance.now()))));
    const opened = await painted();
    document.querySelector(".path header button").click();
    return [opened, (await painted()) - opened];
  });
  const findings = await page.locator("#count").textContent();
  await page.close();
  return [...times, findings];
}

const reports = [
  [app, report([resolve(app), ...options], "release")],
  ["the sample app", report(WEATHER, "release")],
];
const browser = await launch();
console.log("| report | findings | size | opens in, best and worst | a method opens in |\n|---|---|---|---|---|");
for (const [name, url] of reports) {
  const runs = [];
  while (runs.length < RUNS) runs.push(await time(url));
  const range = (column) =>
    [Math.min, Math.max].map((pick) => (pick(...runs.map((run) => run[column])) / 1000).toFixed(2));
  const size = (statSync(new URL(url)).size / 1e6).toFixed(1);
  console.log(`| ${name} | ${runs[0][2]} | ${size} MB | ${range(0).join(" to ")} s | ${range(1).join(" to ")} s |`);
}
await browser.close();

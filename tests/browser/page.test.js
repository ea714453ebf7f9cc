// The HTML report, used as a reader would use it: node --test tests/browser/page.test.js
import assert from "node:assert/strict";
import { mkdirSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { after, afterEach, test } from "node:test";
import { launch, report, scratch, WEATHER } from "./browser.js";

const browser = await launch();
after(() => browser.close());

const weather = report(WEATHER);
const faults = [];
afterEach(() => assert.deepEqual(faults.splice(0), []));

/** A page that fails its test if it logs an error or loads anything but itself. */
async function open(url, options = {}) {
  const page = await browser.newPage({ offline: true, ...options });
  page.setDefaultTimeout(15_000);
  page.on("pageerror", (error) => faults.push(error.message));
  page.on("console", (message) => faults.push(message.text()));
  page.on("request", (request) => url.startsWith(request.url()) || faults.push(request.url()));
  await page.goto(url);
  return page;
}

const texts = (page, selector) => page.locator(selector).allTextContents();

/** The report on a class whose `run` takes a secret and must give a public result. */
function reportOn(folder, source, code, options = []) {
  const path = join(scratch, folder);
  mkdirSync(path);
  const method = `.method static run(I)I\n.locals 1\n${code}\n.end method`;
  writeFileSync(join(path, "A.smali"), `.class LA;\n.super Ljava/lang/Object;\n.source "${source}"\n${method}`);
  writeFileSync(join(path, "policy.toml"), "[[methods]]\nmethod = 'A.run'\nargs = ['H']\nreturns = 'L'");
  return report([path, ...options]);
}

test("the verdict comes with its table, gaps and assumptions", async () => {
  const page = await open(weather);
  assert.match(await page.locator(".top p").textContent(), /^rejected 4 violations \(2 traced\) and 1 gap/);
  assert.deepEqual((await texts(page, "#matrix th[scope=row]")).slice(0, 2), ["location", "identifiers"]);
  assert.deepEqual(await texts(page, "#matrix button.data"), ["data", "data"]);
  assert.match(await page.locator("#matrix").textContent(), /Proved: no sink gets contacts/);
  assert.match(await page.locator("#basis").textContent(), /calls a native method.*Telemetry\.java:9.*Termination/);
});

test("findings are filtered by channel, category, package and text", async () => {
  const page = await open(weather);
  const shown = () => texts(page, ".entry strong");
  await page.getByLabel("Category").selectOption("location");
  assert.deepEqual(await shown(), ["location → network", "location → log", "location → log"]);
  await page.getByLabel("Channel").selectOption("data");
  assert.deepEqual(await shown(), ["location → network"]);
  await page.getByRole("button", { name: "Clear" }).click();
  await page.getByLabel("Search").fill("getdeviceid");
  assert.deepEqual(await shown(), ["identifiers → log"]);
  await page.getByRole("button", { name: "location to network" }).click();
  assert.deepEqual(await shown(), ["location → network"]);

  const two = await open(report(["tests/fixtures/weather", "examples/tracker", "--entry", "all"]));
  await two.getByLabel("Package").selectOption("com.example.weather");
  assert.equal(await two.locator("#count").textContent(), "4 of 5 findings");
});

test("a path has its source lines, and a link leads back to it", async () => {
  const page = await open(weather);
  await page.getByRole("button", { name: "location → network" }).click();
  const again = await open(page.url());
  assert.match(await again.locator("#finding dl").textContent(), /sent by java\.net to \S+\.example/);
  assert.equal((await texts(again, ".path pre")).at(-1), "37  new URL(address).openStream();");
});

test("the keyboard alone reaches a method, its region and its junction", async () => {
  const page = await open(weather);
  for (const key of ["/", "s", "e", "a", "s", "o", "n", "Enter", "Enter", "Tab", "Tab", "Enter"]) {
    await page.keyboard.press(key);
  }
  assert.equal(await page.locator("dialog[open] h2").textContent(), "com.example.weather.Forecast.season");
  assert.match(await page.locator("tr.branch").textContent(), /if-lez.*location/);
  assert.match(await page.locator("tr.region").first().textContent(), /const-string v3, "winter"location/);
  assert.match(await page.locator(".block.junction").textContent(), /return-object/);
  const region = await page.locator(".block.region").count();
  await page.keyboard.press("Tab");
  await page.keyboard.press("ArrowDown");
  assert.ok((await page.locator(".block.region").count()) < region);
  await page.keyboard.press("Escape");
  assert.equal(await page.locator(":focus").textContent(), "Listing and graph");
});

test("keys move through more findings than are drawn at first", async () => {
  const returns = Array.from({ length: 250 }, (_, n) => `if-eqz p0, :l${n}\nreturn p0\n:l${n}`);
  const page = await open(reportOn("many", "A.java", `${returns.join("\n")}\nreturn p0`));
  const current = () => page.locator("[aria-current=true]:focus").getAttribute("id");
  await page.keyboard.press("j");
  assert.equal(await current(), "entry-1");
  await page.keyboard.press("End");
  await page.keyboard.press("ArrowUp");
  assert.equal(await current(), "entry-249");
});

test("the table of cells is never cut off on a desktop", async () => {
  for (const width of [1024, 1280, 1360, 1600]) {
    const page = await open(weather, { viewport: { width, height: 800 } });
    const hidden = await page.locator("#matrix .scroll").evaluate((box) => box.scrollWidth - box.clientWidth);
    assert.equal(hidden, 0, `at ${width} px`);
  }
});

test("a long path is folded, and unfolds", async () => {
  const call = (n) => `invoke-static {p0}, LA;->f${n}(I)I\nmove-result p0\nreturn p0`;
  const chain = Array.from({ length: 4 }, (_, n) => `${call(n)}\n.end method\n.method static f${n}(I)I\n.locals 0`);
  const page = await open(reportOn("long", "A.java", `${chain.join("\n")}\nreturn p0`));
  assert.equal(await page.locator(".path section").count(), 3);
  await page.getByText("in 6 methods").click();
  await page.locator(".path details section").first().waitFor();
  assert.equal(await page.locator(".path section").count(), 9);
});

test("a witness shows its two runs", async () => {
  const page = await open(reportOn("witness", "A.java", "return p0", ["--witness"]));
  const runs = await texts(page, ".witness section");
  assert.equal(new Set(runs.map((run) => run.match(/=> .*?: (-?\d+)\$ dexcert run/)[1])).size, 2);
  assert.match(await page.locator("#finding").textContent(), /confirmed.*set returns = "H"/);
});

test("colours follow the system, and can be switched", async () => {
  const page = await open(weather, { colorScheme: "dark" });
  const red = () => page.evaluate(() => Number(getComputedStyle(document.body).backgroundColor.match(/\d+/)[0]));
  assert.ok((await red()) < 64);
  await page.getByRole("button", { name: "Light or dark" }).click();
  assert.ok((await red()) > 192);
});

test("what the app says stays text", async () => {
  const markup = "</script><img src=x onerror=console.log(1)><!--<script>@@data@@";
  const code = `.line 3\nif-eqz p0, :top\n:top\nconst-string v0, "${markup}\\u202e"\nif-eqz p0, :top\nreturn p0`;
  const page = await open(reportOn("<img src=y>", "<img src=z>", code));
  assert.equal(await page.locator("h1").textContent(), "<img src=y>");
  assert.match(await page.locator("#finding > p").textContent(), /<img src=z>:3/);
  await page.getByRole("button", { name: "Listing and graph" }).click();
  assert.ok((await page.locator(".listing").textContent()).includes(`${markup}\\u202e`));
  assert.equal(await page.locator("img").count(), 0);
});

test("a certified program shows what that assumes, and a gate its outcome", async () => {
  const page = await open(reportOn("safe", "A.java", "const/4 v0, 0\nreturn v0", ["--fail-on", "data"]));
  assert.equal(await page.locator(".verdict").textContent(), "certified");
  assert.match(await page.locator("#notes").textContent(), /^Gate passed/);
  assert.ok(await page.getByText("Termination, timing").isVisible());
  assert.ok(await page.locator("#findings").isHidden());
});

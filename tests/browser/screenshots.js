// Takes the pictures in docs/: node tests/browser/screenshots.js
import { join } from "node:path";
import { launch, ROOT, report, WEATHER } from "./browser.js";

const browser = await launch();
const page = await browser.newPage({ viewport: { width: 1360, height: 1000 } });
await page.goto(report(WEATHER));
await page.getByRole("button", { name: "location → network" }).click();
await page.evaluate(() => scrollTo(0, 0));
await page.screenshot({ path: join(ROOT, "docs/report.png") });

await page.setViewportSize({ width: 1360, height: 720 });
await page.emulateMedia({ colorScheme: "dark" });
await page.getByRole("button", { name: "Log.i in Forecast.onCreate" }).click();
await page.locator(".path header", { hasText: "Forecast.season" }).getByRole("button").click();
await page.locator("dialog").screenshot({ path: join(ROOT, "docs/method.png") });
await browser.close();

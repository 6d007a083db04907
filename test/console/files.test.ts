import { expect, test } from "vitest";
import { pdf, png } from "../files/scene.ts";
import { startFleet } from "../support/fleet.ts";
import { shop } from "../support/shop.ts";
import { inBrowser } from "./browser.ts";

const { visit, newPage } = inBrowser();

test("an approver sees a request's files in the console and on the answer page, and none of them runs", async () => {
  const fleet = await startFleet({ ...shop().config, humans: [{ id: "ana", name: "Ana" }] });
  const page = new File(["<script>document.title = 'ran'</script>"], "<b>page</b>.html", {
    type: "text/html",
  });
  const { id } = await fleet.client.start("support", "Pay", { files: [page, pdf(), png()] });
  const request = await fleet.pending(id);
  const { url } = (await fleet.api("POST", `/v1/requests/${request.id}/link`, { humanId: "ana" })).body;
  const answerPage = await newPage({ viewport: { width: 1280, height: 1100 } });
  await answerPage.goto(fleet.url + new URL(url).pathname);
  const inbox = await visit(fleet, `#/requests/${request.id}`, { key: await fleet.key("approver", "ana") });

  for (const shown of [answerPage, inbox]) {
    await expect.poll(() => shown.getByAltText("dot.png").evaluate((image) => image.naturalWidth)).toBe(1);
    // The browser's own viewer has a frame only once it has accepted the PDF.
    await expect
      .poll(() => shown.frames().some((frame) => frame.url().startsWith("chrome-extension:")))
      .toBe(true);
    const download = shown.waitForEvent("download");
    await shown.getByRole("link", { name: "b>.html" }).click();
    expect((await download).suggestedFilename()).toMatch(/\.html$/);
  }
});

// The model test must be able to fail. The first release had faults of every kind that it covers.
import { expect, test } from "vitest";
import { CHANGES } from "../model/changes.js";
import { playStory } from "../model/story.js";
import { buildRelease } from "../support/released.js";

const MAX_STORIES = 300;

async function firstRelease() {
  const { root } = await buildRelease("59e5062");
  const load = (name: string) => import(`${root}/dist/src/${name}.js`);
  return {
    ...(await load("contract/load")),
    ...(await load("resolve/resolve")),
    ...(await load("convert/adapter")),
    newContext: (await load("convert/api")).newRun,
    restore: ({ restorer }, { body, context }, read) =>
      restorer?.merge(body, read(restorer), context) ?? body,
  };
}

const wrongStories = (build, kind: string) =>
  Array.from({ length: MAX_STORIES }, (_, index) => playStory(build, index + 1, [kind])).filter(
    ({ faults }) => faults.length > 0,
  );

test.each(Object.keys(CHANGES).filter((kind) => kind !== "none"))(
  "59e5062 is wrong in silence about %s",
  async (kind) => {
    expect(wrongStories(await firstRelease(), kind).length).toBeGreaterThan(0);
  },
);

test("59e5062 is right about a plain rename, so the model does not fault everything", async () => {
  expect(wrongStories(await firstRelease(), "none")).toEqual([]);
});

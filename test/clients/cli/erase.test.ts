import { expect, test } from "vitest";
import { startErasure } from "../../support/erasure.ts";
import { setFaults } from "../../support/faults.ts";
import { ownGateway, sharedGateway } from "../../support/fixture.ts";
import { Cli, type Delivery, intact, type Result, unreliable, waybill } from "./support.ts";

const { gateway } = sharedGateway({ prices: { "acme/large": { input: 2, output: 8 } } });
const ON_TERMINAL = { NODE_OPTIONS: "--import=data:text/javascript,process.stdin.isTTY=true" };

const callBy = async (user: string, model = "acme/large"): Promise<string> =>
  (await gateway.chat({ model }, { "x-user-id": user, "x-session-id": `chat-of-${user}` })).id;
const isKept = async (id: string): Promise<boolean> => (await gateway.admin(`/requests/${id}`)).ok;

function answering(args: string, answer: string): Promise<Result> {
  const cli = new Cli(gateway, args.split(" "), { env: ON_TERMINAL });
  cli.process.stdin.end(answer);
  return cli.ended;
}

test("nothing is erased by a dry run, without a terminal, or by any answer but yes", async () => {
  const id = await callBy("emu");
  await callBy("emu", "acme/unpriced");
  expect((await waybill(gateway, "erase --user emu --dry-run --yes")).stdout).toMatch(
    /user "emu"\nCalls +2, in 1 session\n.*Cost +\$0\.000078 \+ 1 unknown/s,
  );
  expect(JSON.parse((await waybill(gateway, `erase ${id} --dry-run --json`)).stdout)).toMatchObject({ calls: 1 });
  expect(await waybill(gateway, "erase --user emu")).toMatchObject({ code: 2, stderr: expect.stringMatching(/--yes/) });
  for (const answer of ["\n", "yesterday\n", ""]) {
    const { code, stderr } = await answering("erase --user emu", answer);
    expect([code, stderr]).toEqual([1, expect.stringMatching(/\[y\/N\].*Nothing was erased/s)]);
  }
  expect(await gateway.adminJson("/erasures")).toMatchObject({ data: [] });
});

test("it erases when told to, reports the counts, and finds the job again, all in 80 columns", async () => {
  const [gone, single, kept] = [await callBy("quokka"), await callBy("wombat"), await callBy("wombat")];
  const asked = await answering("erase --user quokka --key default", "y\n");
  expect([asked.code, asked.stdout]).toEqual([0, expect.stringMatching(/Calls +1\nSessions +1\n/)]);
  const job = JSON.parse((await waybill(gateway, `erase ${single} --yes --json`)).stdout);
  expect(job).toMatchObject({ status: "done", counts: { calls: 1, sessions: 0 } });
  expect(await Promise.all([gone, single, kept].map(isKept))).toEqual([false, false, true]);

  const [listed, help] = [await waybill(gateway, "erase --list"), await waybill(gateway, "erase --help")];
  expect(listed.stdout).toMatch(new RegExp(`FILES\n${job.id} .* done +1 `));
  const lines = [asked.stdout, asked.stderr.replace("[y/N] ", "\n"), listed.stdout, help.stdout].join("").split("\n");
  expect(lines.filter((line) => line.length > 80)).toEqual([]);
});

test("a job is followed through dropped connections and its own failures", async () => {
  const { gateway } = await ownGateway({}, { entry: "faulty" });
  await gateway.chat({}, { "x-user-id": "ibis" });
  await setFaults(gateway, { at: "^archivist LOGS.(put|delete)", mode: "fail" });
  const id = await startErasure(gateway, { user: "ibis" });
  const dropped: Delivery = async (_body, response) => response.destroy();
  const cli = new Cli(await unreliable(gateway, intact, dropped, dropped, intact), ["erase", "--job", id]);
  await expect.poll(() => cli.stderr).toContain("Reconnecting");
  await expect.poll(() => cli.stderr).toContain("will be tried again: Injected fault");
  await setFaults(gateway);
  expect(await cli.ended).toMatchObject({ code: 0, stdout: expect.stringMatching(/Calls +1\n/) });
});

test.each([
  ["erase --yes", 2, "Give either"],
  ["erase --user emu req_1 --yes", 2, "Give either"],
  ["erase 1473fa91 --yes", 2, "not a whole request id"],
  ["erase req_1 --yes", 2, "Expected a request id"],
  ["erase --list --user emu", 2, "--list does not go with --user"],
  ["erase --job era_0", 1, "There is no erasure"],
])("%s is refused", async (args, code, message) => {
  expect(await waybill(gateway, args)).toMatchObject({ code, stdout: "", stderr: expect.stringContaining(message) });
});

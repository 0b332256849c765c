// An ERP's round trip: submit a problem, wait for the plan, and print its lots.
//
//   node round-trip.js HOST:PORT PROBLEM.json REQUEST_ID
//
// It is safe to run again after any failure: the same request id is the same job.
import { readFileSync } from "node:fs";
import { dirname } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import { fileURLToPath } from "node:url";
import { promisify } from "node:util";
import grpc from "@grpc/grpc-js";
import protoLoader from "@grpc/proto-loader";
import googleProtos from "google-proto-files";

const [address, problemFile, requestId] = process.argv.slice(2);
if (!requestId) {
  console.error("usage: node round-trip.js HOST:PORT PROBLEM.json REQUEST_ID");
  process.exit(2);
}

const schema = protoLoader.loadSync("lotwise/v1/service.proto", {
  includeDirs: [fileURLToPath(new URL("../../proto", import.meta.url)), dirname(googleProtos.getProtoPath())],
  keepCase: true,
  enums: String,
  defaults: true,
});
const { lotwise, google } = grpc.loadPackageDefinition(schema);
const unpack = (any) => schema[any.type_url.split("/").pop()].deserialize(any.value);

const { LOTWISE_CA_FILE: authority, LOTWISE_TOKEN: token } = process.env;
const credentials = authority
  ? grpc.credentials.createSsl(readFileSync(authority))
  : grpc.credentials.createInsecure();
const channel = { "grpc.max_receive_message_length": -1, "grpc.max_reconnect_backoff_ms": 2000 };
const scheduler = new lotwise.v1.SchedulerService(address, credentials, channel);
const operations = new google.longrunning.Operations(address, credentials, channel);
const headers = new grpc.Metadata();
if (token) headers.set("authorization", `Bearer ${token}`);

async function call(client, method, request) {
  for (let tries = 1; ; tries++) {
    try {
      return await promisify(client[method]).call(client, request, headers, { deadline: Date.now() + 60_000 });
    } catch (error) {
      const passing = [grpc.status.UNAVAILABLE, grpc.status.DEADLINE_EXCEEDED].includes(error.code);
      if (!passing || tries === 60) throw error;
      await sleep(1000);
    }
  }
}

try {
  // The file's keys must be the schema's own, in snake_case: this loader drops any other without a word.
  const problem = JSON.parse(readFileSync(problemFile, "utf8"));
  const options = { time_limit_seconds: 60 };
  let operation = await call(scheduler, "Solve", { problem, options, request_id: requestId });
  while (!operation.done) {
    const { state, cost } = unpack(operation.metadata);
    console.error(operation.name, state, cost ?? "no plan yet");
    operation = await call(operations, "WaitOperation", { name: operation.name, timeout: { seconds: 5 } });
  }
  if (operation.error) throw new Error(operation.error.message);

  const { status, cost, lots } = unpack(operation.response);
  const orders = lots.map(({ product, quantity, line, fill }) => ({ product, quantity, line, start: fill.start }));
  console.log(JSON.stringify({ job: operation.name, status, cost: cost?.total, orders }, null, 2));
  if (["SCHEDULE_STATUS_INFEASIBLE", "SCHEDULE_STATUS_NOT_FOUND"].includes(status)) process.exitCode = 3;
} catch (error) {
  console.error(error.message);
  process.exitCode = 1;
} finally {
  scheduler.close();
  operations.close();
}

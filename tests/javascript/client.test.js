// The package in Node, against plain loops over the same rows. `test_package.py` runs this beside the installed tarball.

import assert from "node:assert/strict";
import { randomUUID } from "node:crypto";
import { test } from "node:test";
import { ApiError, connect, latest } from "sketchd";
import { arrow } from "sketchd/arrow";

const url = process.env.SKETCHD_URL;
const fresh = (options) => connect(url, options).dataset(randomUUID());

let state = 1;
function random() {
  state = (state * 48271) % 2147483647;
  return state / 2147483647;
}
const trips = Array.from({ length: 5000 }, () => ({
  km: random() < 0.05 ? null : Math.round(400 * random() * random()) / 10 - 1,
  fare: Math.round(60 * random()),
  paid: ["card", "card", "cash", "app", null][Math.floor(5 * random())],
}));
const stored = fresh();
await stored.post(trips);

const total = (rows) => rows.reduce((sum, row) => sum + row._count, 0);

test("reads describe the version that they are held at", async () => {
  const live = fresh();
  await live.create({ max_exemplars: 50 });
  const held = live.at((await live.post(trips)).version);
  await live.post(new Blob(["km,fare\n1,1000\n"], { type: "application/vnd.ms-excel" }));
  const where = { fare: { min: 50 } };
  const dear = trips.flatMap((trip, row) => (trip.fare >= 50 ? [row] : []));

  assert.equal(total((await held.sketch({ rows: 10, column: ["km", "fare"] })).data), 5000);
  assert.equal((await held.sample({ rows: 70 })).data.length, 70);
  assert.equal((await held.summary({ column: ["fare"] })).data[0].max, 60);
  assert.equal((await held.brush({ where })).count, dear.length);
  assert.equal(total((await held.brushSketch({ where }, { rows: 5 })).data), dear.length);
  assert.equal((await held.brushSample({ where }, { rows: 5 })).total_rows, dear.length);
  assert.equal((await held.brushSummary({ where }, { column: ["fare"] })).data[0].min, 50);
  assert.equal((await held.compare({ a: { where } })).columns[0].name, "fare");
  assert.equal(total((await held.bins({ where, by: [{ column: "paid" }] })).data), dear.length);
  assert.equal((await live.outliers({ limit: 1 })).data[0]._row, 5000);
  assert.ok((await held.score({ fare: [1000] })).data[0]._score > 10);

  const listed = [];
  for await (const page of held.brushRows({ where }, { limit: 100 })) listed.push(...page.data.map((row) => row._row));
  assert.deepEqual(listed, dear);
  const [first] = (await held.sketch()).data;
  let members = 0;
  for await (const page of held.as(arrow).members(first._row, { limit: 7 })) members += page.data.numRows;
  assert.equal(members, first._count);
});

test("the index gives the counts under every brush", async () => {
  const index = await stored.crossFilter({
    where: { fare: { max: 40 } },
    brushed: { column: "km", min: 0, max: 20, step: 2.5 },
    linked: [
      { column: "paid", top: 2 },
      { column: "fare", edges: [10, 20, 30] },
    ],
  });
  const { edges } = index.brushed;
  const cheap = trips.filter((trip) => trip.fare <= 40);
  const binOf = (km) => (km === 20 ? 7 : km > 20 ? 8 : edges.findLastIndex((edge) => edge <= km));
  const expected = (rows) => {
    const count = (holds) => rows.filter(holds).length;
    const { values } = index.linked[0];
    const paid = {
      bins: Float64Array.from(values, (value) => count((trip) => trip.paid === value)),
      below: 0,
      above: count((trip) => trip.paid !== null && !values.includes(trip.paid)),
      missing: count((trip) => trip.paid === null),
    };
    const fare = {
      bins: Float64Array.of(
        count(({ fare }) => fare >= 10 && fare < 20),
        count(({ fare }) => fare >= 20 && fare <= 30),
      ),
      below: count(({ fare }) => fare < 10),
      above: count(({ fare }) => fare > 30),
      missing: 0,
    };
    return { count: rows.length, linked: [paid, fare] };
  };
  assert.deepEqual(index.all(), expected(cheap));
  for (let from = -2; from <= 10; from++) {
    for (let to = from; to <= 10; to++) {
      const rows = cheap.filter(({ km }) => km !== null && binOf(km) >= from && binOf(km) < to);
      assert.deepEqual(index.between(from, to), expected(rows), `${from} to ${to}`);
    }
  }
  const none = { where: { fare: { min: 99 } }, brushed: { column: "km" }, linked: [{ column: "paid" }] };
  assert.equal((await stored.crossFilter(none)).all().count, 0);
});

test("Arrow keeps what JSON cannot, and the fields around the table", async () => {
  const dataset = fresh();
  await dataset.post("id,x\n9007199254740993,inf\n2,1.5\n");
  const { data, total_rows, version } = await dataset.as(arrow).sample();
  assert.deepEqual([data.getChild("id").get(0), data.getChild("x").get(0)], [9007199254740993n, Infinity]);
  assert.deepEqual([total_rows, version], [2, (await dataset.describe()).version]);
  assert.equal((await dataset.brush({ where: { id: { in: [9007199254740993n] } } })).count, 1);
});

test("refusals and lost answers double no row", async () => {
  const fates = ["busy", "lose", "lose"];
  async function unreliable(...request) {
    const fate = fates.shift();
    if (fate === "busy") return new Response("<html>", { status: 503 });
    const answer = await fetch(...request);
    if (fate === "lose") throw new TypeError("fetch failed");
    return answer;
  }
  const dataset = fresh({ fetch: unreliable });
  assert.equal((await dataset.post([{ n: 1n }])).total_rows, 1);
  assert.deepEqual(fates, []);
  fates.push("lose", "unused");
  await assert.rejects(dataset.delete(), { status: 0 });
  assert.deepEqual(fates, ["unused"]);
});

test("typed arrays are columns, and an Arrow table is not taken for JSON", async () => {
  const dataset = fresh();
  const { version, rows } = await dataset.post({ x: Float64Array.of(1.5, 2, 3), y: BigInt64Array.of(4n, 5n, 6n) });
  await dataset.post({ x: [7] });
  const { data } = await dataset.at(version).as(arrow).sample({ version: undefined });
  assert.deepEqual([rows, [...data.getChild("x")]], [3, [1.5, 2, 3]]);
  await assert.rejects(dataset.post(data), /tableToIPC/);
  await assert.rejects(dataset.post([{ x: 1 }], { key: "é" }), /ASCII/);
});

test("a refused token is renewed, but not tried again", async () => {
  const tokens = ["first", "second"];
  const sent = [];
  async function refusing(_, { headers }) {
    sent.push(headers.Authorization);
    return new Response("", { status: 401 });
  }
  const onUnauthorized = async () => tokens.length > 1 && tokens.shift();
  await assert.rejects(fresh({ fetch: refusing, token: async () => tokens[0], onUnauthorized }).sketch(), {
    status: 401,
  });
  assert.deepEqual(sent, ["Bearer first", "Bearer second"]);
});

test("a refusal keeps the server's words", async () => {
  const error = await stored.post("fare\nabc\n").catch((error) => error);
  assert.ok(error instanceof ApiError);
  assert.deepEqual([error.status, error.code, error.problem.column], [422, "bad_value", "fare"]);
  assert.match(error.message, /"abc"/);
  assert.throws(() => connect("localhost:7420"), /http:/);
});

test("a newer call cancels an older one, and a signal ends a wait", async () => {
  const count = latest(async (signal, min) => (await stored.brush({ where: { fare: { min } } }, { signal })).count);
  assert.deepEqual(await Promise.all([count(30), count(0)]), [undefined, 5000]);
  const busy = fresh({ fetch: async () => new Response("", { status: 429, headers: { "Retry-After": "3600" } }) });
  await assert.rejects(busy.sketch({ signal: AbortSignal.timeout(50) }), { name: "TimeoutError" });
});

test("a watcher follows new rows through a new dataset of the same name", async () => {
  const dataset = fresh();
  await assert.rejects(dataset.watch(assert.fail), { code: "dataset_not_found" });
  await dataset.post([{ n: 1 }]);
  await assert.rejects(
    dataset.watch(() => Promise.reject(new RangeError())),
    RangeError,
  );
  const watching = new AbortController();
  const steps = {
    1: () => dataset.post([{ n: 2 }]),
    2: () => dataset.delete().then(() => dataset.post({ n: [1, 2, 3] })),
    3: () => watching.abort(),
  };
  const seen = [];
  let losses = 0;
  const onVersion = ({ total_rows }) => {
    if (total_rows === 0 || seen.includes(total_rows)) return;
    seen.push(total_rows);
    steps[total_rows]();
  };
  await dataset.watch(onVersion, { signal: watching.signal, onLost: () => losses++ });
  assert.deepEqual([seen, losses > 0], [[1, 2, 3], true]);
});

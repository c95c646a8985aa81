// Runs in the frame before the explorer, and is its host: requests and state go to `widget.js`.

{
  const start = JSON.parse(window.name);
  /** @type {Map<number, (answer: Response) => void>} */
  const waiting = new Map();
  let requests = 0;
  // A sandboxed frame has no storage.
  const stored = new Map([["sketchd-theme", start.theme]]);

  /** @param {object} message */
  const tell = (message) => parent.postMessage(message, "*");

  addEventListener("message", ({ source, data }) => {
    if (source !== parent) return;
    waiting.get(data.number)?.(new Response(data.content, { status: data.status }));
    waiting.delete(data.number);
  });

  /** @type {import("../../../../crates/sketchd-server/explorer/host.js").Host} */
  const host = {
    url: "http://kernel.invalid/",
    fetch: (url, { method, body, signal }) =>
      new Promise((resolve, reject) => {
        const number = requests++;
        waiting.set(number, resolve);
        signal?.addEventListener("abort", () => waiting.delete(number) && reject(signal.reason));
        tell({ number, request: { method, target: url.pathname + url.search, body } });
      }),
    readState: () => start.state,
    writeState: (state) => tell({ state }),
    storage: () => ({ getItem: (key) => stored.get(key) ?? null, setItem: (key, value) => stored.set(key, value) }),
    embedding: { isLive: start.isLive, onShown: (selection) => tell({ selection }) },
  };
  Object.assign(globalThis, { sketchdHost: host });
}

// Puts the explorer in a sandboxed frame, and passes its messages to the kernel and back.

/** @typedef {{ status: number, content: Uint8Array }} Answer */

/** JupyterLab and VS Code mark the body. Elsewhere the frame follows the system. */
function notebookTheme() {
  const { jpThemeLight, vscodeThemeKind } = document.body.dataset;
  if (jpThemeLight) return jpThemeLight === "true" ? "light" : "dark";
  if (vscodeThemeKind) return vscodeThemeKind.includes("light") ? "light" : "dark";
  return null;
}

/** @param {{ model: any, el: HTMLElement }} view */
function render({ model, el }) {
  /** @type {Map<string, (answer: Answer) => void>} */
  const waiting = new Map();
  // Every view of the widget hears every answer.
  const view = Math.random().toString(36).slice(2);
  let requests = 0;
  let ownState = model.get("_state");
  let ownTheme = notebookTheme();

  /** @param {object} request @returns {Promise<Answer>} */
  const ask = (request) =>
    new Promise((resolve) => {
      const id = `${view}-${requests++}`;
      waiting.set(id, resolve);
      model.send({ ...request, id });
    });

  /** @param {{ id: string, status: number }} answer @param {DataView[]} buffers */
  function takeAnswer({ id, status }, [{ buffer, byteOffset, byteLength }]) {
    waiting.get(id)?.({ status, content: new Uint8Array(buffer, byteOffset, byteLength).slice() });
    waiting.delete(id);
  }

  const frame = document.createElement("iframe");
  frame.title = "sketchd explorer";
  // The page comes from the server, and must not reach the notebook, where it could run code.
  frame.sandbox.value = "allow-scripts allow-forms allow-downloads";
  frame.style.cssText = "display: block; width: 100%; box-sizing: border-box; border: 1px solid #8884";

  /** The page starts from its frame's name, and does so again when the notebook moves its cell. */
  function nameFrame() {
    frame.name = JSON.stringify({ state: model.get("_state"), isLive: model.get("_is_live"), theme: notebookTheme() });
  }

  /** Starts the page again if another view of the widget has changed the state, or the notebook its theme. */
  function keepInStep() {
    const isOutdated = model.get("_state") !== ownState || notebookTheme() !== ownTheme;
    ownState = model.get("_state");
    ownTheme = notebookTheme();
    nameFrame();
    if (isOutdated && frame.isConnected) {
      frame.remove();
      el.append(frame);
    }
  }

  function resize() {
    frame.style.height = `${model.get("height")}px`;
  }

  /** @param {MessageEvent} event */
  async function takeMessage({ source, data }) {
    if (source !== frame.contentWindow) return;
    if (data.request) {
      frame.contentWindow?.postMessage({ number: data.number, ...(await ask(data.request)) }, "*");
      return;
    }
    if (data.state !== undefined) {
      ownState = data.state;
      model.set("_state", ownState);
    }
    if (data.selection) model.set("selection", data.selection);
    model.save_changes();
  }

  model.on("msg:custom", takeAnswer);
  model.on("change:height", resize);
  model.on("change:_state", keepInStep);
  const themes = new MutationObserver(keepInStep);
  themes.observe(document.body, { attributeFilter: ["data-jp-theme-light", "data-vscode-theme-kind"] });
  addEventListener("message", takeMessage);
  resize();
  el.textContent = "The explorer is waiting for the kernel.";
  ask({ method: "GET", target: "/" }).then(({ status, content }) => {
    const text = new TextDecoder().decode(content);
    if (status !== 200) {
      el.textContent = JSON.parse(text).detail;
      return;
    }
    nameFrame();
    frame.srcdoc = text;
    el.replaceChildren(frame);
  });
  return () => {
    model.off("msg:custom", takeAnswer);
    model.off("change:height", resize);
    model.off("change:_state", keepInStep);
    themes.disconnect();
    removeEventListener("message", takeMessage);
  };
}

export default { render };

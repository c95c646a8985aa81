// The token lasts as long as the tab, and never enters the URL, which people share.

import { byId, field } from "./dom.js";
import { host } from "./host.js";

const KEY = "sketchd-token";

/** @type {Promise<void> | null} */
let asking = null;

export const token = () => host.storage("session").getItem(KEY);

/** Resolves when the user has answered. Requests that are refused together share one question. */
export function askForToken() {
  asking ??= new Promise((resolve) => {
    const dialog = /** @type {HTMLDialogElement} */ (byId("sign-in"));
    byId("sign-in-reason").textContent = token()
      ? "The server did not accept that token."
      : "Whoever runs it can give you one. It is kept until you close this tab.";
    dialog.onsubmit = () => host.storage("session").setItem(KEY, field("token").value.trim());
    dialog.onclose = () => {
      field("token").value = "";
      asking = null;
      resolve();
    };
    dialog.showModal();
  });
  return asking;
}

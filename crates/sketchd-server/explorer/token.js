// The token lasts as long as the tab, and never enters the URL, which people share.

import { byId, field } from "./dom.js";

const KEY = "sketchd-token";

/** @type {Promise<void> | null} */
let asking = null;

/** @returns {Record<string, string>} */
export function authorization() {
  const token = sessionStorage.getItem(KEY);
  return token ? { Authorization: `Bearer ${token}` } : {};
}

/** Resolves when the user has answered. Requests that are refused together share one question. */
export function askForToken() {
  asking ??= new Promise((resolve) => {
    const dialog = /** @type {HTMLDialogElement} */ (byId("sign-in"));
    byId("sign-in-reason").textContent = sessionStorage.getItem(KEY)
      ? "The server did not accept that token."
      : "Whoever runs it can give you one. It is kept until you close this tab.";
    dialog.onsubmit = () => sessionStorage.setItem(KEY, field("token").value.trim());
    dialog.onclose = () => {
      field("token").value = "";
      asking = null;
      resolve();
    };
    dialog.showModal();
  });
  return asking;
}

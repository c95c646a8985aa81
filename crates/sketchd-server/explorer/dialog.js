// A question that has to be answered before the page goes on.

import { button, byId, make } from "./dom.js";
import { reason } from "./notices.js";

/**
 * If `act` fails, the dialog stays open and says why.
 * @param {string} title
 * @param {(Node | string)[]} content
 * @param {{ label: string, className?: string, act: () => Promise<unknown> }} action
 * @returns {HTMLButtonElement} The button that acts.
 */
export function openDialog(title, content, { label, className = "primary", act }) {
  const dialog = /** @type {HTMLDialogElement} */ (byId("dialog"));
  const failure = make("p", { role: "alert" });
  const confirm = make("button", { id: "confirm", className }, label);
  const cancel = button("Cancel", () => dialog.close(), { autofocus: className === "danger" });
  const form = make(
    "form",
    {},
    make("h2", { id: "dialog-title" }, title),
    ...content,
    failure,
    make("div", { className: "buttons" }, cancel, confirm),
  );
  form.onsubmit = async (event) => {
    event.preventDefault();
    confirm.disabled = cancel.disabled = true;
    failure.replaceChildren(make("progress", { ariaLabel: "Working" }));
    try {
      await act();
      dialog.close();
    } catch (error) {
      failure.textContent = reason(error);
    }
    confirm.disabled = cancel.disabled = false;
  };
  dialog.replaceChildren(form);
  dialog.showModal();
  return confirm;
}

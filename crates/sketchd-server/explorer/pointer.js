// Whether a button or a finger is down. A redraw would take a half-made brush, or a half-pressed button, from under it.

/** @type {(() => void)[] | null} Who waits for it to be lifted. Null while it is up. */
let waiting = null;

function lift() {
  const woken = waiting ?? [];
  waiting = null;
  // The click, or the end of the brush, follows this event and has to come first.
  setTimeout(() => {
    for (const wake of woken) wake();
  });
}

addEventListener(
  "pointerdown",
  (event) => {
    // A menu that opens keeps the lifting to itself.
    const isOnMenu = event.target instanceof Element && event.target.closest("select") !== null;
    if (event.button === 0 && !isOnMenu) waiting ??= [];
  },
  true,
);
for (const type of ["pointerup", "pointercancel"]) addEventListener(type, lift, true);
addEventListener("blur", lift);

export const isPointerDown = () => waiting !== null;

/** @returns {Promise<void>} */
export const pointerLifted = () => new Promise((resolve) => (waiting ? waiting.push(resolve) : resolve()));

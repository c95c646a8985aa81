// Light or dark: the system's choice until the user makes one.

import { byId } from "./dom.js";
import { host } from "./host.js";

const KEY = "sketchd-theme";
const system = matchMedia("(prefers-color-scheme: dark)");

export const isDark = () => (host.storage("local").getItem(KEY) ?? (system.matches ? "dark" : "light")) === "dark";

function apply() {
  document.documentElement.classList.toggle("dark", isDark());
  byId("theme").textContent = isDark() ? "Light" : "Dark";
}

/** @param {() => void} onChange */
export function startTheme(onChange) {
  apply();
  system.onchange = () => {
    apply();
    onChange();
  };
  byId("theme").onclick = () => {
    host.storage("local").setItem(KEY, isDark() ? "light" : "dark");
    apply();
    onChange();
  };
}

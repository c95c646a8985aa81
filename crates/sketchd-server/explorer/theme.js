// Light or dark: the system's choice until the user makes one.

import { byId } from "./dom.js";

const KEY = "sketchd-theme";
const system = matchMedia("(prefers-color-scheme: dark)");

export const isDark = () => (localStorage.getItem(KEY) ?? (system.matches ? "dark" : "light")) === "dark";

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
    localStorage.setItem(KEY, isDark() ? "light" : "dark");
    apply();
    onChange();
  };
}

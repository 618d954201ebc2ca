// Light or dark follows the system, until the user chooses the other.
import { h } from "preact";

const THEME_KEY = "dnsd.theme";

export function applyTheme() {
  document.documentElement.style.colorScheme = localStorage.getItem(THEME_KEY) ?? "";
}

function toggleTheme() {
  if (localStorage.getItem(THEME_KEY)) localStorage.removeItem(THEME_KEY);
  else localStorage.setItem(THEME_KEY, matchMedia("(prefers-color-scheme: dark)").matches ? "light" : "dark");
  applyTheme();
}

export function ThemeButton() {
  const label = "Switch between light and dark";
  return h("button", { class: "theme", onClick: toggleTheme, title: label, "aria-label": label });
}
